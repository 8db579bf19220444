import { X509Certificate } from 'node:crypto';
import type Forge from 'node-forge';
import { BoundedCache } from '../base/bounded-cache.ts';
import { ProcuraError } from '../base/errors.ts';
import { END_OF_TIME } from '../base/time.ts';
import { toCanonical } from '../sexp/encode.ts';
import { parseSexp } from '../sexp/parse.ts';
import type { Sexp } from '../sexp/sexp.ts';
import { hashOf } from '../spki/hash.ts';
import { type PublicKey, publicKeyFrom, readPublicKey } from '../spki/key.ts';
import type { Signer } from '../spki/signer.ts';
import {
  attribute,
  badXml,
  bytesOf,
  child,
  childrenOf,
  el,
  is,
  optionalChild,
  type XmlElement,
} from './element.ts';

const WSS = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss';
const X509_TOKEN = `${WSS}-x509-token-profile-1.0#X509v3`;
const SHA256_WITH_RSA = '1.2.840.113549.1.1.11';

/** XML Signature's own slot for SPKI keys and certs. */
export function spkiData(...values: Sexp[]): XmlElement {
  return el(
    'ds:SPKIData',
    {},
    ...values.map((value) => el('ds:SPKISexp', {}, toCanonical(value).toString('base64'))),
  );
}

export function readSpkiData(parent: XmlElement): Sexp[] {
  return childrenOf(child(parent, 'ds:SPKIData'), 'ds:SPKISexp').map((item) => parseSexp(bytesOf(item)));
}

export function keyInfo(...values: Sexp[]): XmlElement {
  return el('ds:KeyInfo', {}, spkiData(...values));
}

/** The key that a `<KeyInfo>` starts with, and whatever follows it. */
export function readKeyInfo(parent: XmlElement): { key: PublicKey; rest: Sexp[] } {
  const [key, ...rest] = readSpkiData(child(parent, 'ds:KeyInfo'));
  return { key: readPublicKey(key), rest };
}

const wrappers = new WeakMap<Signer, Buffer>();

/** An RSA key in a self-signed X.509 certificate, for stacks that know no other container. It is the same every time. */
export function x509Of(signer: Signer): Buffer {
  const known = wrappers.get(signer);
  if (known) return known;
  // Loaded here, because it is large and only RSA keys need it.
  const forge = process.getBuiltinModule('node:module').createRequire(import.meta.url)(
    'node-forge',
  ) as typeof Forge;
  const { n = '', e = '' } = signer.publicKey.material?.jwk ?? {};
  const integer = (text: string): Forge.jsbn.BigInteger =>
    new forge.jsbn.BigInteger(Buffer.from(text, 'base64url').toString('hex'), 16);
  const toDer = (value: Forge.asn1.Asn1): Buffer => Buffer.from(forge.asn1.toDer(value).getBytes(), 'latin1');
  const name = [{ name: 'commonName', value: signer.publicKey.id }];

  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.rsa.setPublicKey(integer(n), integer(e));
  certificate.serialNumber = '01';
  certificate.validity = { notBefore: new Date(0), notAfter: new Date(END_OF_TIME) };
  certificate.setSubject(name);
  certificate.setIssuer(name);
  certificate.signatureOid = certificate.siginfo.algorithmOid = SHA256_WITH_RSA;
  // Written once with no signature, to get the part that is signed.
  certificate.signature = '';
  const [unsigned] = forge.pki.certificateToAsn1(certificate).value as [Forge.asn1.Asn1];
  certificate.signature = signer.sign(toDer(unsigned)).toString('latin1');
  const der = toDer(forge.pki.certificateToAsn1(certificate));
  wrappers.set(signer, der);
  return der;
}

/** How a WS-Security header shows the signer's key: RSA as an X.509 token, and any other as SPKI. */
export function securityTokenOf(signer: Signer): { token?: XmlElement; keyInfo: XmlElement } {
  if (signer.type !== 'rsa') return { keyInfo: keyInfo(signer.publicKey.sexp) };
  const attributes = {
    'wsu:Id': 'token',
    ValueType: X509_TOKEN,
    EncodingType: `${WSS}-soap-message-security-1.0#Base64Binary`,
  };
  return {
    token: el('wsse:BinarySecurityToken', attributes, x509Of(signer).toString('base64')),
    keyInfo: el(
      'ds:KeyInfo',
      {},
      el('wsse:SecurityTokenReference', {}, el('wsse:Reference', { URI: '#token', ValueType: X509_TOKEN })),
    ),
  };
}

/** Taking a key out of its container costs several times what checking a signature does. */
const unwrapped = new BoundedCache<string, PublicKey>(1000);

/** The key behind a signature. An X.509 certificate is only a container here: its names, dates and issuer count for nothing. */
export function signingKeyOf(
  signature: XmlElement,
  elementAt: (uri: string) => XmlElement | undefined,
): PublicKey {
  const info = child(signature, 'ds:KeyInfo');
  if (optionalChild(info, 'ds:SPKIData')) return readKeyInfo(signature).key;
  const holder = optionalChild(info, 'wsse:SecurityTokenReference') ?? info;
  const reference = optionalChild(holder, 'wsse:Reference');
  const token = reference
    ? elementAt(attribute(reference, 'URI'))
    : child(holder, 'ds:X509Data', 'ds:X509Certificate');
  if (!token || (reference && !is(token, 'wsse:BinarySecurityToken')))
    throw badXml('The signature refers to a token that is not in the message.');
  try {
    const der = bytesOf(token);
    return unwrapped.obtain(hashOf(der), () => publicKeyFrom(new X509Certificate(der).publicKey));
  } catch (error) {
    throw error instanceof ProcuraError ? error : badXml('The security token is not an X.509 certificate.');
  }
}
