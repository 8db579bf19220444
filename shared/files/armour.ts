import { ProcuraError, requireKnownVersion } from '../base/errors.ts';
import { decodeBase64 } from '../base/text.ts';

const VERSION = 1;

export type ArmourLabel = 'SPKI' | 'INVITATION' | 'CARD';

/** Wraps bytes as text that survives e-mail and chat. */
export function armour(label: ArmourLabel, bytes: Buffer): string {
  const lines = bytes.toString('base64').match(/.{1,64}/g) ?? [];
  const marker = (edge: string): string => `-----${edge} PROCURA ${label} V${VERSION}-----`;
  return [marker('BEGIN'), ...lines, marker('END'), ''].join('\n');
}

/** Finds every armoured block in a text, through quoting, re-wrapping and dashes that an editor "improved". */
export function unarmour(label: ArmourLabel, text: string): Buffer[] {
  const compact = text.replace(/[\s>|\u200b-\u200f]+/g, '').replace(/[-\u2010-\u2015]+/g, '-');
  return compact
    .split(`-BEGINPROCURA${label}V`)
    .slice(1)
    .map((block) => {
      const [version = '', body = '', end] = block.split('-', 3);
      if (/^\d+$/.test(version)) requireKnownVersion('This file', Number(version), VERSION);
      const bytes = end === `ENDPROCURA${label}V${VERSION}` ? decodeBase64(body) : undefined;
      if (!bytes?.length) {
        throw new ProcuraError(
          'bad-input',
          'The text between the BEGIN and END lines is damaged or cut short. Copy it again, with both lines.',
        );
      }
      return bytes;
    });
}
