import { createCipheriv, createSecretKey, type KeyObject, timingSafeEqual } from 'node:crypto';
import sodium from 'sodium-native';
import { ProcuraError } from '../base/errors.ts';
import { NOTHING } from './digest.ts';

/** A message is records of the kind `more`, and then a `last` one. A `ping` is no part of any. */
export const KIND = { more: 0, last: 1, ping: 2 } as const;
export const RECORD_LIMITS = { head: 160 * 1024, data: 1024 * 1024 } as const;

const PREFIX = 9;
const TAG = 16;
/** The most data in a short record. */
const SHORT = 16 * 1024;

/** RFC 8439's, which sodium-native's types leave out. Its arguments are those of the variant that they have. */
const { crypto_aead_chacha20poly1305_ietf_encrypt_detached: chaCha20Poly1305 } = sodium as unknown as {
  crypto_aead_chacha20poly1305_ietf_encrypt_detached: typeof sodium.crypto_aead_xchacha20poly1305_ietf_encrypt_detached;
};

export interface SessionRecord {
  readonly kind: number;
  /** Empty, except in the first record of a message. */
  readonly head: string;
  readonly data: readonly Buffer[];
}

/**
 * A tag is that of an AEAD with no plaintext, and the record as its associated data. The nonce counts the records, so
 * each fits one place in one session. AES-GCM is twice as fast on a long record, and takes four times as long to start.
 */
class Tagger {
  private readonly shortKey: Buffer;
  private readonly longKey: KeyObject;
  private readonly nonce = Buffer.alloc(12);
  private count = 0;

  constructor(key: Buffer) {
    this.shortKey = key.subarray(0, 32);
    this.longKey = createSecretKey(key.subarray(32));
  }

  private nextNonce(): Buffer {
    this.nonce.writeUIntBE(this.count++, 6, 6);
    return this.nonce;
  }

  ofShort(record: Buffer, tag: Buffer = Buffer.allocUnsafe(TAG)): Buffer {
    chaCha20Poly1305(NOTHING, tag, NOTHING, record, null, this.nextNonce(), this.shortKey);
    return tag;
  }

  ofLong(parts: readonly Uint8Array[]): Buffer {
    const cipher = createCipheriv('aes-256-gcm', this.longKey, this.nextNonce());
    for (const part of parts) cipher.setAAD(part);
    cipher.final();
    return cipher.getAuthTag();
  }
}

/** A record is its kind (1 byte), the lengths of its head and data (4 each), those two, and a tag over it all. */
export class RecordWriter {
  private readonly tagger: Tagger;

  constructor(key: Buffer) {
    this.tagger = new Tagger(key);
  }

  /** A long one comes in pieces, so that its data is not copied. */
  write(kind: number, head: string, data: readonly Uint8Array[]): Uint8Array[] {
    const [headLength, dataLength] = [
      Buffer.byteLength(head),
      data.reduce((sum, { length }) => sum + length, 0),
    ];
    const isShort = dataLength <= SHORT;
    const start = Buffer.allocUnsafe(PREFIX + headLength + (isShort ? dataLength + TAG : 0));
    start.writeUInt8(kind);
    start.writeUInt32BE(headLength, 1);
    start.writeUInt32BE(dataLength, 5);
    let end = PREFIX + start.write(head, PREFIX);
    if (!isShort) return [start, ...data, this.tagger.ofLong([start, ...data])];
    for (const part of data) {
      start.set(part, end);
      end += part.length;
    }
    this.tagger.ofShort(start.subarray(0, end), start.subarray(end));
    return [start];
  }
}

function changed(): ProcuraError {
  return new ProcuraError('body-changed', 'A message was changed on the way. Try again.');
}

function joined(parts: Buffer[]): Buffer {
  return parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
}

/** Gives out a record only after its tag has been checked. */
export class RecordReader {
  private readonly tagger: Tagger;
  private readonly chunks: Buffer[] = [];
  private held = 0;
  private prefix?: Buffer;

  constructor(key: Buffer) {
    this.tagger = new Tagger(key);
  }

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.held += chunk.length;
  }

  private take(length: number): Buffer[] {
    const parts: Buffer[] = [];
    let used = 0;
    for (let left = length; left > 0;) {
      const chunk = this.chunks[used] as Buffer;
      if (chunk.length > left) this.chunks[used] = chunk.subarray(left);
      else used++;
      parts.push(chunk.length > left ? chunk.subarray(0, left) : chunk);
      left -= chunk.length;
    }
    this.chunks.splice(0, used);
    this.held -= length;
    return parts;
  }

  /** Nothing, until all of the next record is there. */
  read(): SessionRecord | undefined {
    if (!this.prefix && this.held < PREFIX) return undefined;
    const prefix = (this.prefix ??= joined(this.take(PREFIX)));
    const [kind, headLength, dataLength] = [
      prefix.readUInt8(),
      prefix.readUInt32BE(1),
      prefix.readUInt32BE(5),
    ];
    if (kind > KIND.ping || headLength > RECORD_LIMITS.head || dataLength > RECORD_LIMITS.data)
      throw changed();
    if (this.held < headLength + dataLength + TAG) return undefined;
    this.prefix = undefined;
    const [head, data, tag] = [this.take(headLength), this.take(dataLength), joined(this.take(TAG))];
    const parts = [prefix, ...head, ...data];
    const expected =
      dataLength <= SHORT ? this.tagger.ofShort(Buffer.concat(parts)) : this.tagger.ofLong(parts);
    if (!timingSafeEqual(tag, expected)) throw changed();
    return { kind, head: headLength > 0 ? joined(head).toString() : '', data };
  }
}
