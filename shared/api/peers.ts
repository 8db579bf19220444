import { z } from 'zod';
import { hashSchema } from '../organisation/fields.ts';
import { SECURITY_MODES } from '../ws/modes.ts';

const minimumSecurity = z.enum(SECURITY_MODES).optional();

/** Where its key has been rotated: the oldest that still counts. */
const earliestKey = hashSchema.optional();

export const peerSchema = z.object({
  url: z.url({ protocol: /^https?$/ }),
  key: hashSchema,
  minimumSecurity,
  earliestKey,
});
export const organisationSchema = z.object({
  name: z.string().min(1).max(200),
  key: hashSchema,
  minimumSecurity,
  earliestKey,
});
