import { randomBytes } from 'node:crypto';
import { serializeString } from 'structured-headers';
import { BoundedCache } from '../base/bounded-cache.ts';
import { messageOf, ProcuraError } from '../base/errors.ts';
import { decodeBase64 } from '../base/text.ts';
import { requireRecent, SECOND } from '../base/time.ts';
import { toCanonical } from '../sexp/encode.ts';
import { parseSexp } from '../sexp/parse.ts';
import { type KeyType, modernTypeOf, type PublicKey, readPublicKey, verifyBytes } from '../spki/key.ts';
import type { Signer } from '../spki/signer.ts';
import type { Headers, RequestHead, ResponseHead } from './message.ts';
import {
  readSignatureInput,
  readSignatureValue,
  SIGNATURE_LABEL,
  signatureBase,
  type SignatureInput,
} from './signature-input.ts';

/** Who signed a request, and what keeps it from being sent twice. */
export interface Caller {
  readonly key: PublicKey;
  readonly nonce: string;
  readonly created: number;
}

export const HEADER = {
  key: 'procura-key',
  audience: 'procura-audience',
  chain: 'procura-chain',
  challenge: 'procura-challenge',
  decidedBy: 'procura-decided-by',
  /** The body comes in signed frames, in place of a digest. */
  framed: 'procura-framed',
} as const;

const LONGEST_KEPT_KEY = 1024;
const ALGORITHMS: Record<KeyType, string> = {
  ed25519: 'ed25519',
  p256: 'ecdsa-p256-sha256',
  rsa: 'rsa-v1_5-sha256',
};
const REQUEST_COMPONENTS = ['"@method"', '"@target-uri"'];
/** The request's `Signature-Input` holds its nonce, so a reply fits no other request. */
const REPLY_BINDING = ['"@method";req', '"@target-uri";req', '"signature-input";req'];

export function newNonce(): string {
  return randomBytes(16).toString('base64url');
}

/** A byte sequence as a structured header field. */
export function bytesHeader(bytes: Buffer): string {
  return `:${bytes.toString('base64')}:`;
}

export function readBytesHeader(headers: Headers, name: string): Buffer {
  const bytes = decodeBase64(/^:(.*):$/.exec(headers[name] ?? '')?.[1] ?? '!');
  if (!bytes) throw new ProcuraError('bad-input', `The ${name} header must be base64 between colons.`);
  return bytes;
}

/** Every header that Procura acts on must be signed. */
function headerComponents(headers: Headers): string[] {
  const optional = Object.keys(headers).filter(
    (name) => name === 'content-type' || name.startsWith('procura-'),
  );
  return [...(headers[HEADER.framed] ? [] : ['content-digest']), ...optional.sort()].map(
    (name) => `"${name}"`,
  );
}

const keyHeaders = new WeakMap<Signer, string>();
/** Only the reading of a key is remembered. Every signature is checked. */
const keysShown = new BoundedCache<string, PublicKey>(10_000);

function keyHeaderOf(signer: Signer): string {
  const header = keyHeaders.get(signer) ?? bytesHeader(toCanonical(signer.publicKey.sexp));
  keyHeaders.set(signer, header);
  return header;
}

function keyIn(headers: Headers): PublicKey {
  const [header = '', read] = [
    headers[HEADER.key],
    (): PublicKey => readPublicKey(parseSexp(readBytesHeader(headers, HEADER.key))),
  ];
  return header.length <= LONGEST_KEPT_KEY ? keysShown.obtain(header, read) : read();
}

function sign(
  signer: Signer,
  message: RequestHead | ResponseHead,
  derived: string[],
  { now, nonce, request }: { now: number; nonce?: string; request?: RequestHead },
): Headers {
  const headers: Headers = Object.assign({}, message.headers);
  headers[HEADER.key] = keyHeaderOf(signer);
  const components = [...derived, ...headerComponents(headers)];
  const once = nonce ? `;nonce=${serializeString(nonce)}` : '';
  const text = `(${components.join(' ')});created=${Math.floor(now / SECOND)};keyid="${signer.publicKey.id}";alg="${ALGORITHMS[signer.type]}"${once}`;
  const signature = signer.sign(
    signatureBase(
      { components, text },
      'status' in message ? { status: message.status, headers } : { ...message, headers },
      request,
    ),
  );
  headers['signature-input'] = `${SIGNATURE_LABEL}=${text}`;
  headers.signature = `${SIGNATURE_LABEL}=${bytesHeader(signature)}`;
  return headers;
}

function verify(
  message: RequestHead | ResponseHead,
  derived: string[],
  request?: RequestHead,
): { key: PublicKey; parameters: SignatureInput['parameters'] } {
  const { headers } = message;
  if (!headers.signature || !headers['signature-input']) {
    throw new ProcuraError(
      'unsigned',
      'The message is not signed. Open this address through the Procura wallet or the procura command.',
    );
  }
  try {
    const [input, signature] = [
      readSignatureInput(headers['signature-input']),
      readSignatureValue(headers.signature),
    ];
    if (!input || !signature) throw new Error(`none is labelled "${SIGNATURE_LABEL}"`);
    const key = keyIn(headers);
    const { components, parameters } = input;
    const missing = [...derived, ...headerComponents(headers)].find((name) => !components.includes(name));
    if (missing) throw new Error(`it does not cover ${missing}`);
    const algorithm = ALGORITHMS[modernTypeOf(key)];
    if (parameters.get('keyid') !== key.id || (parameters.get('alg') ?? algorithm) !== algorithm) {
      throw new Error('its keyid or alg does not fit its key');
    }
    if (!verifyBytes(key, signatureBase(input, message, request), signature))
      throw new Error('it does not match the message');
    return { key, parameters };
  } catch (error) {
    if (error instanceof ProcuraError && error.code === 'weak-key') throw error;
    throw new ProcuraError('bad-signature', `The HTTP signature is refused: ${messageOf(error)}.`);
  }
}

/** Adds an RFC 9421 signature over method, target, body digest, time and a fresh nonce. */
export function signRequest(signer: Signer, request: RequestHead, now: number, nonce = newNonce()): Headers {
  const headers = { ...request.headers, [HEADER.audience]: new URL(request.url).origin };
  return sign(signer, { ...request, headers }, REQUEST_COMPONENTS, { now, nonce });
}

/** Checks a request whose `url` starts with the receiver's own origin. The caller must still spend the nonce. */
export function verifyRequest(request: RequestHead, origin: string, now: number): Caller {
  // Checked against the origin that the signer named, so that a misdirected request is told from a forged one.
  const audience = request.headers[HEADER.audience] ?? origin;
  const { key, parameters } = verify(
    { ...request, url: audience + request.url.slice(origin.length) },
    REQUEST_COMPONENTS,
  );
  if (audience !== origin) {
    throw new ProcuraError(
      'wrong-audience',
      `This request was signed for ${audience}, not for ${origin}. Sign a new one.`,
    );
  }
  const [created, nonce, expires] = ['created', 'nonce', 'expires'].map((name) => parameters.get(name));
  if (typeof created !== 'number' || typeof nonce !== 'string' || !/^[\w+/=-]{16,128}$/.test(nonce)) {
    throw new ProcuraError(
      'bad-signature',
      'The HTTP signature needs "created", and a "nonce" of 16 to 128 base64 characters.',
    );
  }
  requireRecent(created * SECOND, now);
  if (typeof expires === 'number' && expires * SECOND < now) {
    throw new ProcuraError(
      'clock-skew',
      "The signature has expired by the receiver's clock. Sign a new request.",
    );
  }
  return { key, nonce, created: created * SECOND };
}

export function signResponse(
  signer: Signer,
  response: ResponseHead,
  request: RequestHead,
  now: number,
): Headers {
  const binding = request.headers['signature-input'] ? REPLY_BINDING : [];
  return sign(signer, response, ['"@status"', ...binding], { now, request });
}

/** Returns the key that signed this reply to this very request. The nonce proves it fresh, so no clock is needed. */
export function verifyResponse(response: ResponseHead, request: RequestHead): PublicKey {
  return verify(response, ['"@status"', ...REPLY_BINDING], request).key;
}

/** The time that a reply's signature gives, which is only as good as its signer's word. */
export function signedAt({ headers }: ResponseHead): number | undefined {
  const created = readSignatureInput(headers['signature-input'] ?? '')?.parameters.get('created');
  return typeof created === 'number' ? created * SECOND : undefined;
}
