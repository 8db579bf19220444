import { z } from 'zod';
import { organisationSchema, peerSchema } from '../api/peers.ts';
import { ProcuraError } from '../base/errors.ts';
import { parseVersionedJson } from '../base/json.ts';
import { decodeLeniently } from '../base/text.ts';
import { fromPkcs8 } from '../keys/sealed.ts';
import { handleSchema } from '../organisation/fields.ts';
import { toCanonical } from '../sexp/encode.ts';
import { parseSexps } from '../sexp/parse.ts';
import { isAtom, list } from '../sexp/sexp.ts';
import { writeHash } from '../spki/hash.ts';
import { type KeyId, readPublicKey, verifyBytes } from '../spki/key.ts';
import { type Signer, signerFrom } from '../spki/signer.ts';
import { armour, unarmour } from './armour.ts';

const VERSION = 1;
const LINK_START = 'procura://join/';
export const LARGEST_INVITATION = 1024 * 1024;

/** What precedes an Ed25519 seed in PKCS#8. */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

const invitationSchema = z.object({
  version: z.literal(VERSION),
  organisation: organisationSchema,
  office: peerSchema,
  /** `handle` is the person's id. `formerly` says, as `ID@OFFICE-KEY`, whose wallets they can join in. */
  person: z.object({
    handle: handleSchema,
    name: z.string().max(200),
    formerly: z.array(z.string()).optional(),
  }),
  /** The seed of a key that is good for one registration. The office keeps only its hash. */
  secret: z.base64url().length(43),
});

/** Lets one device join as one person, and pins the organisation's key for it. */
export type Invitation = z.infer<typeof invitationSchema>;

function encode(invitation: Invitation): Buffer {
  return Buffer.from(JSON.stringify(invitation));
}

export function invitationLink(invitation: Invitation): string {
  return LINK_START + encode(invitation).toString('base64url');
}

export function invitationFile(invitation: Invitation): string {
  return armour('INVITATION', encode(invitation));
}

function payloadIn(text: string): string | undefined {
  const [block] = unarmour('INVITATION', text);
  if (block) return block.toString();
  // A link that mail has wrapped runs into the words after it, so the payload is cut where its JSON ends.
  const joined = /procura:\/\/join\/([\w-]+)/i.exec(text.replace(/[\s>]+/g, ''))?.[1];
  const decoded = joined && Buffer.from(joined, 'base64url').toString();
  return decoded && (/^.*?"secret":"[\w-]+"\}/s.exec(decoded)?.[0] ?? decoded);
}

/** Reads a link, or a file or message that holds a link or an armoured invitation. */
export function readInvitation(input: string | Buffer): Invitation {
  if (input.length > LARGEST_INVITATION)
    throw new ProcuraError('too-large', 'That is too large to be an invitation. Choose the right file.');
  const payload = payloadIn(typeof input === 'string' ? input : decodeLeniently(input));
  if (!payload)
    throw new ProcuraError(
      'bad-invitation',
      `That is not an invitation. Use the file, or the link that starts with ${LINK_START}`,
    );
  try {
    return parseVersionedJson(invitationSchema, VERSION, payload, 'The invitation');
  } catch (error) {
    if (error instanceof ProcuraError && error.code === 'newer-format') throw error;
    throw new ProcuraError(
      'bad-invitation',
      'The invitation is damaged or cut short. Copy all of it again.',
      { cause: error },
    );
  }
}

export function invitationSigner(secret: string): Signer {
  return signerFrom(fromPkcs8(Buffer.concat([PKCS8_PREFIX, Buffer.from(secret, 'base64url')])));
}

function claimBytes(office: KeyId, device: KeyId): Buffer {
  return toCanonical(list('procura-join', writeHash(office), writeHash(device)));
}

/** Ties an invitation to one device's key without showing its secret, so an eavesdropper cannot use it. */
export function proveInvitation({ secret, office }: Invitation, device: KeyId): Buffer {
  const signer = invitationSigner(secret);
  return Buffer.concat([
    toCanonical(signer.publicKey.sexp),
    toCanonical({ bytes: signer.sign(claimBytes(office.key, device)) }),
  ]);
}

/** Returns the id of the invitation that the proof is for. */
export function checkInvitationProof(proof: Buffer, office: KeyId, device: KeyId): KeyId {
  const [keyValue, signature] = parseSexps(proof);
  const key = readPublicKey(keyValue);
  if (isAtom(signature) && verifyBytes(key, claimBytes(office, device), signature.bytes)) return key.id;
  throw new ProcuraError(
    'bad-invitation',
    'The invitation was not presented for this key. Ask your office for a new one.',
  );
}
