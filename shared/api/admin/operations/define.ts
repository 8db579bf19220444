import { z } from 'zod';
import type { Operation } from '../../../http/client.ts';
import type { AdminArea } from '../../../organisation/administration.ts';
import { hashSchema } from '../../../organisation/fields.ts';
import { effectsSchema } from '../../../organisation/rows.ts';
import { RESERVED_PATH } from '../../branch/operations.ts';
import { bundleSchema, operation } from '../../operation.ts';

/** An operation that needs a right to administer. Its request carries the chain that proves it. */
export interface AdminOperation<Input, Output> extends Operation<{ chain: string; input: Input }, Output> {
  /** `any` is for what every administrator needs to know. */
  readonly area: AdminArea | 'any';
  readonly action: 'read' | 'write';
  /** Where the same request is answered with nothing changed. A path of its own, so that no older service takes it for real. */
  readonly previewPath?: string;
  /** Set where it needs the right to write, and changes nothing. */
  readonly isQuestion?: boolean;
}

export function needing(area: AdminArea | 'any', action: 'read' | 'write') {
  return <Input, Output>(
    name: string,
    input: z.ZodType<Input>,
    output: z.ZodType<Output>,
  ): AdminOperation<Input, Output> => ({
    ...operation(`${RESERVED_PATH}admin/${name}`, z.object({ chain: bundleSchema, input }), output),
    area,
    action,
  });
}

/** A change that can be previewed. */
export function changing(area: AdminArea) {
  return <Input, Output>(
    name: string,
    input: z.ZodType<Input>,
    output: z.ZodType<Output>,
  ): AdminOperation<Input, Output> => ({
    ...needing(area, 'write')(name, input, output),
    previewPath: `${RESERVED_PATH}admin/preview/${name}`,
  });
}

/** Asks an office what a change that is made elsewhere does to its people. */
export function foreseeing(area: AdminArea) {
  return <Input>(name: string, input: z.ZodType<Input>): AdminOperation<Input, ChangeOutcome> => ({
    ...needing(area, 'write')(name, input, outcome),
    isQuestion: true,
  });
}

export const nothing = z.object({});
/** Who gains and loses what, and the certs that the change took back. */
export const outcome = z.object({ effects: effectsSchema, certs: z.array(hashSchema).default([]) });
export type ChangeOutcome = z.infer<typeof outcome>;
/** A person or a group as someone typed it: a handle, in any letter case. */
export const typedName = z.string().min(1).max(200);
