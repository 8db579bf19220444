import { z } from 'zod';
import { foldName } from '../base/text.ts';
import { END_OF_TIME, LONGEST_DURATION, SECOND } from '../base/time.ts';
import { isNormalResource } from '../spki/resource.ts';
import { ACTION_PATTERN } from '../spki/right.ts';

export const LONGEST_REASON = 1000;
export const LONGEST_TEAM_NAME = 64;
/** Of a team on offer. */
export const LONGEST_DESCRIPTION = 300;
/** By one person on one request, so that neither side can silence the other. */
export const MOST_COMMENTS = 20;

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

/** A handle for a name as people write it, or nothing where it has no Latin letter or digit. */
export function handleFrom(text: string): string {
  return foldName(text)
    .replace(/[^a-z0-9._]+/g, '-')
    .replace(/^[._-]+|-+$/g, '')
    .slice(0, 64);
}

/** A group goes by the handle that a list gives it, so "R&D" can be typed for `r-d`. */
export function groupHandle(typed: string): string {
  const folded = foldName(typed);
  return isHandle(folded) ? folded : handleFrom(typed) || folded;
}
