import { X509Certificate } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import { expect, it } from 'vitest';
import { readCertificates } from '../../../shared/files/certificates.ts';

const [first, second] = rootCertificates.slice(0, 2).map((pem) => new X509Certificate(pem));
const KEY = '-----BEGIN PRIVATE KEY-----\nAAAA\n-----END PRIVATE KEY-----\n';

it.each([
  ['DER', first.raw],
  ['UTF-16 with Windows line ends', Buffer.from(`\ufeff${first}`.replaceAll('\n', '\r\n'), 'utf16le')],
  ['a quoted mail', Buffer.from(`Here it is:\n${`${first}`.replace(/^/gm, '> ')}`)],
  ['a file that also has a key', Buffer.from(KEY + first)],
])('reads a certificate from %s', (_, bytes) => expect(readCertificates(bytes)).toBe(`${first}`));

it('keeps every certificate of a chain', () => {
  expect(readCertificates(Buffer.from(`${first}${second}`))).toBe(`${first}${second}`);
});

it.each([
  [KEY, 'a private key, and no X.509 certificate'],
  [`${first}${`${second}`.slice(0, 200)}`, 'damaged or cut short'],
  ['', 'no X.509 certificate'],
])('says what else a file holds', (text, message) => {
  expect(() => readCertificates(Buffer.from(text))).toThrow(message);
});
