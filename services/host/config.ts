import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../shared/errors.ts';
import { parseVersionedJson } from '../../shared/json.ts';
import { organisationSchema } from '../../shared/office/invitation.ts';
import { LEGACY_ALGORITHMS } from '../../shared/spki/hash.ts';
import { normaliseResource } from '../../shared/spki/resource.ts';
import { decodeText } from '../../shared/text.ts';
import { parseDuration } from '../../shared/time.ts';
import { SECURITY_MODES } from '../../shared/ws/modes.ts';

const VERSION = 1;

function parsedBy<T>(parse: (text: string) => T): z.ZodType<T, string> {
  return z.string().transform((text, context) => {
    try {
      return parse(text);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  });
}

export const durationText = parsedBy(parseDuration);
export const securityModes = z.array(z.enum(SECURITY_MODES)).min(1);
export const resourceText = parsedBy(normaliseResource);

/** What every service's configuration has. Paths are relative to the file. */
export const hostConfigSchema = z.strictObject({
  version: z.literal(VERSION),
  name: z.string().min(1),
  url: z
    .string()
    .regex(
      /^http:\/\/127(\.\d{1,3}){3}:\d+$/,
      'services have no TLS, so use a loopback address such as http://127.0.0.1:8000',
    ),
  organisation: organisationSchema,
  keyFile: z.string(),
  /** The key file is sealed with a public passphrase. For demos and tests only. */
  throwawayKey: z.boolean().default(false),
  database: z.string(),
  /** The modes of message security that its SOAP endpoints accept. */
  security: securityModes.default(['sign']),
  allowLegacy: z.array(z.enum(LEGACY_ALGORITHMS)).default([]),
});

export type HostConfig = z.infer<typeof hostConfigSchema> & { readonly directory: string };

export async function readConfig<T>(schema: z.ZodType<T>, file: string): Promise<T & { directory: string }> {
  const text = decodeText(await readFile(file), file);
  return {
    ...parseVersionedJson(schema, VERSION, text, file, 'bad-config'),
    directory: dirname(resolve(file)),
  };
}
