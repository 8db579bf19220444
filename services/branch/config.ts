import { z } from 'zod';
import { type Route, routeSchema } from '../../shared/api/admin/routes.ts';
import { peerSchema } from '../../shared/api/peers.ts';
import { HOUR } from '../../shared/base/time.ts';
import { durationText, type HostConfig, hostConfigSchema } from '../host/config.ts';

export type SoapRoute = Extract<Route, { kind: 'soap' }>;

export const DEFAULT_FOLDERS = ['files'];

export const branchConfigSchema = hostConfigSchema.extend({
  role: z.literal('branch'),
  gct: peerSchema,
  corporate: peerSchema,
  /** Where no local policy applies: ask the PDP for its decision, or fetch its policies and decide here. */
  fallback: z.enum(['ask', 'fetch']).default('ask'),
  /** How long the branch honours chains without news of revocations. */
  offlineLimit: durationText.default(72 * HOUR),
  routes: z.array(routeSchema).default([]),
  /** The places under which administrators can publish folders. */
  folders: z.array(z.string()).optional(),
});

export type BranchConfig = z.infer<typeof branchConfigSchema> & HostConfig;
