import { z } from 'zod';
import type { Operation } from '../http/client.ts';

export function operation<Input, Output>(
  path: string,
  input: z.ZodType<Input>,
  output: z.ZodType<Output>,
): Operation<Input, Output> {
  return { path, input, output };
}

/** Certs and revocation lists: canonical S-expressions in base64. */
export const bundleSchema = z.base64();
