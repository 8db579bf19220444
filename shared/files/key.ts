import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { uniqueBy } from '../base/collections.ts';
import { ProcuraError } from '../base/errors.ts';
import { decodeLeniently } from '../base/text.ts';
import { isPkcs12, keysInPkcs12 } from '../keys/pkcs12.ts';
import { headOf } from '../sexp/sexp.ts';
import { objectsIn } from '../spki/bundle.ts';
import { type PublicKey, publicKeyFrom, readPublicKey } from '../spki/key.ts';
import { readPrivateKey } from '../spki/private-key.ts';
import { readSexpFile } from './sexp.ts';

export interface ImportedKey {
  readonly publicKey: PublicKey;
  readonly privateKey?: KeyObject;
}

const PEM_START = /-----BEGIN ((?:[A-Z]+ )?(?:PRIVATE KEY|PUBLIC KEY|CERTIFICATE))-----/g;

function withHalves(key: KeyObject): ImportedKey {
  return { publicKey: publicKeyFrom(key), privateKey: key.type === 'private' ? key : undefined };
}

function locked(password: string | undefined): ProcuraError {
  return password === undefined
    ? new ProcuraError('passphrase-needed', 'This key file is encrypted. Give its password.')
    : new ProcuraError(
        'wrong-passphrase',
        'The password does not open this key file. Check it and try again.',
      );
}

function fromPem(text: string, password: string | undefined): ImportedKey[] {
  // Quoting, indentation and doubled line ends come from e-mail and editors.
  const clean = text
    .split(/[\r\n]+/)
    .map((line) => line.replace(/^[\s>]+/, '').trim())
    .filter(Boolean)
    .map((line) => (line.startsWith('DEK-Info') ? `${line}\n` : line))
    .join('\n');
  const blocks = [...clean.matchAll(PEM_START)].map((match) => ({
    label: match[1] ?? '',
    pem: `${clean.slice(match.index)}\n`,
  }));
  const secret = blocks.find(({ label }) => label.endsWith('PRIVATE KEY'));
  if (!secret) return blocks.slice(0, 1).map(({ pem }) => withHalves(createPublicKey(pem)));
  if (secret.label.startsWith('OPENSSH')) {
    throw new ProcuraError(
      'bad-key',
      "This key is in OpenSSH's own format. Give it as PKCS#8 PEM or PKCS#12.",
    );
  }
  let key: KeyObject;
  try {
    key = createPrivateKey({ key: secret.pem, passphrase: password ?? '' });
  } catch (error) {
    throw secret.pem.includes('ENCRYPTED') ? locked(password) : error;
  }
  return [withHalves(key)];
}

function keysIn(bytes: Buffer, password: string | undefined): ImportedKey[] {
  if (isPkcs12(bytes)) {
    const keys = keysInPkcs12(bytes, password ?? '');
    if (!keys) throw locked(password);
    return keys.map((key) => withHalves(createPrivateKey({ key, format: 'der', type: 'pkcs8' })));
  }
  const text = decodeLeniently(bytes);
  if (text.search(PEM_START) >= 0) return fromPem(text, password);
  return objectsIn(readSexpFile(bytes)).flatMap((value) => {
    if (headOf(value) === 'private-key') return [withHalves(readPrivateKey(value))];
    return headOf(value) === 'public-key' ? [{ publicKey: readPublicKey(value) }] : [];
  });
}

export function isForeignKeyFile(bytes: Buffer): boolean {
  return isPkcs12(bytes) || decodeLeniently(bytes).search(PEM_START) >= 0;
}

/** Reads the one key in a PEM, SPKI or PKCS#12 file. */
export function importKey(bytes: Buffer, password?: string): ImportedKey {
  let found: ImportedKey[];
  try {
    found = keysIn(bytes, password);
  } catch (error) {
    if (error instanceof ProcuraError) throw error;
    throw new ProcuraError('bad-key', 'The key file is damaged. Export it again as PEM, SPKI or PKCS#12.', {
      cause: error,
    });
  }
  const privateFirst = found.toSorted((a, b) => Number(!a.privateKey) - Number(!b.privateKey));
  const keys = uniqueBy(privateFirst, ({ publicKey }) => publicKey.id);
  if (keys.length === 1 && keys[0]) return keys[0];
  throw new ProcuraError(
    'bad-key',
    `The file holds ${keys.length || 'no'} keys. Give a file with exactly one.`,
  );
}
