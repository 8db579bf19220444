import { z } from 'zod';
import { originSchema } from '../../shared/api/admin/directory.ts';
import { peerSchema } from '../../shared/api/peers.ts';
import { DAY } from '../../shared/base/time.ts';
import { actionsSchema, handleSchema } from '../../shared/organisation/fields.ts';
import { durationText, type HostConfig, hostConfigSchema, resourceText } from '../host/config.ts';

/** Members of `group` get the right at once, or once `needed` of `approvers` have signed. */
const ruleSchema = z
  .strictObject({
    resource: resourceText,
    actions: actionsSchema,
    group: handleSchema,
    longest: durationText,
    delegable: z.boolean().default(false),
    approvers: z.array(handleSchema).default([]),
    needed: z.number().int().min(1).optional(),
  })
  .refine(
    ({ approvers, needed = 0 }) => needed <= approvers.length,
    'more approvals are needed than there are approvers',
  )
  .transform((rule) => ({ ...rule, needed: rule.needed ?? Math.min(rule.approvers.length, 1) }));

export const gctConfigSchema = hostConfigSchema.extend({
  role: z.literal('gct'),
  /** The root GCT's URL, for every other GCT to trust and follow. */
  headquarters: originSchema.optional(),
  rules: z.array(ruleSchema).default([]),
  requestLifetime: durationText.default(14 * DAY),
  invitationLifetime: durationText.default(14 * DAY),
  /** Present where this GCT serves a branch's PEP. */
  branch: z.strictObject({ address: resourceText, corporate: peerSchema }).optional(),
});

export type GctConfig = z.infer<typeof gctConfigSchema> & HostConfig;
