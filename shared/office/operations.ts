import { z } from 'zod';
import type { Operation } from '../http/client.ts';
import type { SignedCert, SignedCrl } from '../spki/bundle.ts';
import {
  accessRequestSchema,
  durationSchema,
  handleSchema,
  hashSchema,
  inboxItemSchema,
  offerSchema,
  reasonSchema,
  rightSchema,
} from './request.ts';

export function operation<Input, Output>(
  path: string,
  input: z.ZodType<Input>,
  output: z.ZodType<Output>,
): Operation<Input, Output> {
  return { path, input, output };
}

/** Certs and revocation lists: canonical S-expressions in base64. */
export const bundleSchema = z.base64();

/** What a wallet sends to say that it has an object already. */
export function haveId(object: SignedCert | SignedCrl): string {
  return 'cert' in object
    ? object.cert.hash.slice(0, 24)
    : object.crl.hash.slice(0, 24) + (object.signature.key?.id.slice(0, 24) ?? '');
}

/** Waits until the office has changed since `version`, or for a while. */
export const OFFICE_CHANGES = operation(
  '/office/changes',
  z.object({ version: z.string() }),
  z.object({ version: z.string() }),
);

export const officeStateSchema = z.object({
  version: z.string(),
  offers: z.array(offerSchema),
  requests: z.array(accessRequestSchema),
  inbox: z.array(inboxItemSchema),
  /** Requests that this person or their deputy has approved or refused. */
  decided: z.array(accessRequestSchema),
});
export type OfficeState = z.infer<typeof officeStateSchema>;

/** Everything that the caller should see, less the objects that it has. */
export const OFFICE_STATE = operation(
  '/office/state',
  z.object({ have: z.array(z.string()) }),
  officeStateSchema.extend({ bundle: bundleSchema }),
);

/** Hands over certs and revocation lists that the caller signed. */
export const OFFICE_PUBLISH = operation('/office/publish', z.object({ bundle: bundleSchema }), z.object({}));

export const decisionSchema = z.discriminatedUnion('decision', [
  z.object({ id: z.uuid(), decision: z.literal('approve'), bundle: bundleSchema, duration: durationSchema }),
  z.object({ id: z.uuid(), decision: z.literal('refuse'), reason: reasonSchema }),
  z.object({ id: z.uuid(), decision: z.literal('withdraw') }),
]);
export type RequestDecision = z.infer<typeof decisionSchema>;

export const OFFICE_DECIDE = operation('/office/decide', decisionSchema, accessRequestSchema);

const lossSchema = rightSchema.extend({ person: handleSchema });
export type Loss = z.infer<typeof lossSchema>;

/** Who would lose what if the caller took these certs back. */
export const OFFICE_IMPACT = operation(
  '/office/impact',
  z.object({ certs: z.array(hashSchema).max(1000) }),
  z.object({ losses: z.array(lossSchema) }),
);

/** An invitation with which the caller can add a device to their own name. */
export const OFFICE_INVITE_DEVICE = operation(
  '/office/devices/invite',
  z.object({}),
  z.object({ link: z.string() }),
);
