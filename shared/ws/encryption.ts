import {
  constants,
  createCipheriv,
  createDecipheriv,
  createHash,
  type KeyObject,
  privateDecrypt,
  publicEncrypt,
  randomBytes,
} from 'node:crypto';
import { ProcuraError } from '../base/errors.ts';
import {
  attribute,
  bytesOf,
  child,
  childrenOf,
  el,
  is,
  onlyChild,
  optionalChild,
  type XmlElement,
  type XmlNode,
} from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';
import { parseXml } from '../xml/parse.ts';
import { writeXml } from '../xml/write.ts';
import { partsOf } from './envelope.ts';

const AES_GCM = 'http://www.w3.org/2009/xmlenc11#aes256-gcm';
const RSA_OAEP = `${NS.xenc}rsa-oaep-mgf1p`;
const WSS11 = 'http://docs.oasis-open.org/wss/oasis-wss-soap-message-security-1.1';
const [IV_LENGTH, TAG_LENGTH] = [12, 16];

/** That identifier fixes SHA-1 inside OAEP, where collisions do not matter. Older stacks know no other. */
const OAEP = { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha1' };

/** The key of one request and its reply. Only the service can unwrap it, so the caller needs no RSA key. */
export interface MessageKey {
  readonly secret: Buffer;
  readonly wrapped: Buffer;
}

export function newMessageKey(recipient: KeyObject): MessageKey {
  const secret = randomBytes(32);
  return { secret, wrapped: publicEncrypt({ key: recipient, ...OAEP }, secret) };
}

function cipherData(bytes: Buffer): XmlElement {
  return el('xenc:CipherData', {}, el('xenc:CipherValue', {}, bytes.toString('base64')));
}

function keyReference({ wrapped }: MessageKey, direction: 'request' | 'reply'): XmlElement {
  const target =
    direction === 'request'
      ? el('wsse:Reference', { URI: '#message-key' })
      : el(
          'wsse:KeyIdentifier',
          { ValueType: `${WSS11}#EncryptedKeySHA1` },
          createHash('sha1').update(wrapped).digest('base64'),
        );
  return el(
    'ds:KeyInfo',
    {},
    el('wsse:SecurityTokenReference', { 'wsse11:TokenType': `${WSS11}#EncryptedKey` }, target),
  );
}

/** Encrypts the Body's content and our own headers of an envelope that is already signed. */
export function encryptEnvelope(
  envelope: XmlElement,
  key: MessageKey,
  direction: 'request' | 'reply',
): XmlElement {
  const { header, body } = partsOf(envelope);
  const references: XmlElement[] = [];
  const encrypt = (element: XmlElement, type: 'Content' | 'Element'): XmlElement => {
    const [id, iv] = [`encrypted-${references.length}`, randomBytes(IV_LENGTH)];
    references.push(el('xenc:DataReference', { URI: `#${id}` }));
    const cipher = createCipheriv('aes-256-gcm', key.secret, iv);
    const bytes = Buffer.concat([iv, cipher.update(writeXml(element)), cipher.final(), cipher.getAuthTag()]);
    return el(
      'xenc:EncryptedData',
      { Id: id, Type: NS.xenc + type },
      el('xenc:EncryptionMethod', { Algorithm: AES_GCM }),
      keyReference(key, direction),
      cipherData(bytes),
    );
  };
  const content = encrypt(onlyChild(body), 'Content');
  const headers = childrenOf(header).map((item) =>
    item.namespace === NS.pc ? el('wsse11:EncryptedHeader', {}, encrypt(item, 'Element')) : item,
  );
  const list = el('xenc:ReferenceList', {}, ...references);
  const manifest =
    direction === 'reply'
      ? list
      : el(
          'xenc:EncryptedKey',
          { Id: 'message-key' },
          el('xenc:EncryptionMethod', { Algorithm: RSA_OAEP }),
          cipherData(key.wrapped),
          list,
        );
  const children = headers.map((item) =>
    is(item, 'wsse:Security') ? { ...item, children: [manifest, ...item.children] } : item,
  );
  return {
    ...envelope,
    children: [
      { ...header, children },
      { ...body, children: [content] },
    ],
  };
}

export function isEncrypted(envelope: XmlElement): boolean {
  return optionalChild(partsOf(envelope).body, 'xenc:EncryptedData') !== undefined;
}

/** One error for every failure, so that it tells an attacker nothing about the key. */
function undecryptable(): ProcuraError {
  return new ProcuraError(
    'security-required',
    "The message cannot be decrypted. Use RSA-OAEP and AES-256-GCM, with the key in this endpoint's current policy.",
  );
}

function cipherOf(element: XmlElement, algorithm: string): Buffer {
  if (attribute(child(element, 'xenc:EncryptionMethod'), 'Algorithm') !== algorithm) throw undecryptable();
  return bytesOf(element, 'xenc:CipherData', 'xenc:CipherValue');
}

export function unwrapMessageKey(envelope: XmlElement, privateKey: KeyObject): MessageKey {
  const wrapped = cipherOf(child(partsOf(envelope).header, 'wsse:Security', 'xenc:EncryptedKey'), RSA_OAEP);
  try {
    return { secret: privateDecrypt({ key: privateKey, ...OAEP }, wrapped), wrapped };
  } catch {
    // Going on with a random key makes a bad wrapping fail exactly as a bad ciphertext does.
    return { secret: randomBytes(32), wrapped };
  }
}

/** Restores the envelope as it was signed. The signature is still to be checked. */
export function decryptEnvelope(envelope: XmlElement, { secret }: MessageKey): XmlElement {
  const { header, body } = partsOf(envelope);
  const decrypt = (holder: XmlElement, { scope }: XmlElement): readonly XmlNode[] => {
    const bytes = cipherOf(onlyChild(holder), AES_GCM);
    let plain: Buffer;
    try {
      const decipher = createDecipheriv('aes-256-gcm', secret, bytes.subarray(0, IV_LENGTH), {
        authTagLength: TAG_LENGTH,
      }).setAuthTag(bytes.subarray(-TAG_LENGTH));
      plain = Buffer.concat([decipher.update(bytes.subarray(IV_LENGTH, -TAG_LENGTH)), decipher.final()]);
    } catch {
      throw undecryptable();
    }
    // Content is a fragment, which can only be parsed inside some element.
    return parseXml(Buffer.concat([Buffer.from('<content>'), plain, Buffer.from('</content>')]), { scope })
      .children;
  };
  const headers = childrenOf(header).flatMap((item) =>
    is(item, 'wsse11:EncryptedHeader') ? decrypt(item, header) : [item],
  );
  return {
    ...envelope,
    children: [
      { ...header, children: headers },
      { ...body, children: decrypt(body, body) },
    ],
  };
}
