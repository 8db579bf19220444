import { z } from 'zod';
import { soapOperationSchema } from '../../shared/branch/operations.ts';
import { peerSchema } from '../../shared/office/invitation.ts';
import { HOUR } from '../../shared/time.ts';
import { durationText, type HostConfig, hostConfigSchema, securityModes } from '../host/config.ts';

const route = z.strictObject({
  path: z.string().regex(/^\/(?!\.procura)/, 'start it with "/", outside /.procura'),
  title: z.string(),
});

const folderRouteSchema = route.extend({
  kind: z.literal('folder'),
  directory: z.string(),
  /** Whether members who have no access may see the names at the top of the folder. */
  listed: z.boolean().default(false),
});

const soapRouteSchema = route.extend({
  kind: z.literal('soap'),
  upstream: peerSchema,
  /** In place of the branch's own `security`. */
  security: securityModes.optional(),
  namespace: z.string(),
  operations: z.array(soapOperationSchema),
});

export type SoapRoute = z.infer<typeof soapRouteSchema>;

export const branchConfigSchema = hostConfigSchema.extend({
  role: z.literal('branch'),
  gct: peerSchema,
  corporate: peerSchema,
  /** Where no local policy applies: ask the PDP for its decision, or fetch its policies and decide here. */
  fallback: z.enum(['ask', 'fetch']).default('ask'),
  /** How long the branch honours chains without news of revocations. */
  offlineLimit: durationText.default(72 * HOUR),
  routes: z.array(z.discriminatedUnion('kind', [folderRouteSchema, soapRouteSchema])),
});

export type BranchConfig = z.infer<typeof branchConfigSchema> & HostConfig;
