import { z } from 'zod';
import { foldName } from '../search.ts';
import { isNormalResource } from '../spki/resource.ts';
import { ACTION_PATTERN } from '../spki/right.ts';
import { END_OF_TIME, LONGEST_DURATION, SECOND } from '../time.ts';

export const LONGEST_REASON = 1000;

const HANDLE = /^[a-z0-9][a-z0-9._-]{0,63}$/;

export function isHandle(text: string): boolean {
  return HANDLE.test(text);
}

/** A name in an office's name space: a person or a group. */
export const handleSchema = z
  .string()
  .regex(HANDLE, 'use up to 64 lower-case letters, digits, dots, hyphens or underscores');

export const reasonSchema = z
  .string()
  .max(LONGEST_REASON, `keep it to ${LONGEST_REASON} characters`)
  .regex(/^(?:[^\p{Cc}\p{Cs}\ufffe\uffff]|[\t\n\r])*$/u, 'remove the control characters');

export const hashSchema = z.string().regex(/^[0-9a-f]{64}$/, 'expected a SHA-256 hash in hexadecimal');
export const resourceSchema = z
  .string()
  .refine(isNormalResource, 'expected a normalised address that ends in "/"');
export const actionsSchema = z
  .array(z.string().regex(ACTION_PATTERN, 'an action is one word, such as read'))
  .min(1)
  .max(16);
export const durationSchema = z.number().int().min(SECOND).max(LONGEST_DURATION);
export const timeSchema = z
  .number()
  .int()
  .min(0)
  .max(END_OF_TIME - LONGEST_DURATION);

export const rightSchema = z.object({ resource: resourceSchema, actions: actionsSchema });

/** What someone asks for. The duration runs from approval, unless `startsAt` fixes the dates. */
export const wishSchema = rightSchema.extend({
  duration: durationSchema,
  startsAt: timeSchema.optional(),
  delegable: z.boolean(),
  reason: reasonSchema,
  /** The grant whose remaining time the duration is added to. */
  extends: hashSchema.optional(),
});

export type Wish = z.infer<typeof wishSchema>;

const heldSchema = rightSchema.extend({ until: z.number() });
export type Held = z.infer<typeof heldSchema>;

export const accessRequestSchema = wishSchema.extend({
  id: z.uuid(),
  requester: handleSchema,
  status: z.enum(['queued', 'waiting', 'granted', 'refused', 'withdrawn', 'lapsed']),
  createdAt: z.number(),
  lapsesAt: z.number().optional(),
  /** The people or groups that may approve, and how many of them must. */
  approvers: z.array(handleSchema),
  needed: z.number(),
  /** Each is a cert that its approver signed. */
  approvals: z.array(
    heldSchema.extend({
      by: handleSchema,
      key: hashSchema.optional(),
      cert: hashSchema,
      duration: durationSchema,
    }),
  ),
  /** The group whose rule it waits under. */
  group: handleSchema.optional(),
  /** Set while too few people can approve it. */
  stuck: z.boolean().optional(),
  /** For an extension: when the access ends without it. */
  extendsFrom: z.number().optional(),
  decidedAt: z.number().optional(),
  refusal: z.object({ by: handleSchema.optional(), reason: z.string() }).optional(),
  granted: heldSchema.optional(),
});
export type AccessRequest = z.infer<typeof accessRequestSchema>;

export const inboxItemSchema = accessRequestSchema.extend({ alreadyHas: z.array(heldSchema) });
export type InboxItem = z.infer<typeof inboxItemSchema>;

/** An issuance rule, as one person sees it. With no approvers, the right is theirs for the asking. */
export const offerSchema = rightSchema.extend({
  longest: durationSchema,
  delegable: z.boolean(),
  approvers: z.array(handleSchema),
  needed: z.number(),
});
export type Offer = z.infer<typeof offerSchema>;

/** A handle for a name as people write it, or nothing where it has no Latin letter or digit. */
export function handleFrom(text: string): string {
  return foldName(text)
    .replace(/[^a-z0-9._]+/g, '-')
    .replace(/^[._-]+|-+$/g, '')
    .slice(0, 64);
}
