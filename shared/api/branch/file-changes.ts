import { z } from 'zod';
import { ProcuraError } from '../../base/errors.ts';
import { ancestorsOrSelf, normaliseResource } from '../../spki/resource.ts';
import { bundleSchema } from '../operation.ts';
import { RESERVED_PATH } from './operations.ts';

/**
 * A change to a published folder is posted here, and described in a signed header. An earlier release refuses that,
 * whereas it would have ignored a condition on a PUT. A reply carries the header once the change is made.
 */
export const FILES_PATH = `${RESERVED_PATH}files`;
export const CHANGE_HEADER = 'procura-change';

const LONGEST_NAME = 255;

const target = z.string().regex(/^\/[^?#]*$/);
const tag = z.string().max(200);

/** Strict, so that a condition which this release does not know is refused. */
export const fileChangeSchema = z.discriminatedUnion('operation', [
  z.strictObject({
    operation: z.literal('store'),
    target,
    replaces: z.union([z.literal('nothing'), z.strictObject({ tag })]),
  }),
  z.strictObject({ operation: z.literal('make-folder'), target }),
  z.strictObject({ operation: z.literal('remove'), target, tag: tag.optional(), recursive: z.boolean() }),
  z.strictObject({ operation: z.literal('rename'), target, name: z.string() }),
  /** Changes nothing. It draws the challenge for one of the rights that a rename needs. */
  z.strictObject({ operation: z.literal('probe'), target, action: z.enum(['read', 'write']) }),
]);
export type FileChange = z.infer<typeof fileChangeSchema>;
export type Replaces = Extract<FileChange, { operation: 'store' }>['replaces'];

/** A rename's body: the answers for `read` and `write` on its source, where those were challenged. */
const answerSchema = z.object({ nonce: z.string(), chain: bundleSchema }).optional();
export const sourceAnswersSchema = z.object({ read: answerSchema, write: answerSchema });
export type SourceAnswers = z.infer<typeof sourceAnswersSchema>;

/** The address that a resource would have under another name in its folder. */
export function renamed(resource: string, name: string): string {
  if (/^\.{0,2}$|^\s+$|[/\\\p{Cc}\p{Cs}]/u.test(name) || new TextEncoder().encode(name).length > LONGEST_NAME)
    throw new ProcuraError(
      'bad-path',
      `A name has 1 to ${LONGEST_NAME} bytes and no slash or control character, and is not "." or "..". ${name.includes('/') ? 'Give just the new name: it stays in its folder.' : 'Choose another name.'}`,
    );
  const parent = ancestorsOrSelf(resource).at(-2);
  if (!parent)
    throw new ProcuraError('not-allowed', 'A branch cannot be renamed. Choose something in a folder.');
  return normaliseResource(parent + encodeURIComponent(name));
}
