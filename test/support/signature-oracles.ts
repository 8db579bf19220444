import { spawnSync } from 'node:child_process';
import { createPublicKey } from 'node:crypto';
import fc from 'fast-check';
import { SignedXml } from 'xml-crypto';
import { secureRequest, verifySoapRequest } from '../../shared/ws/security.ts';
import { el } from '../../shared/xml/element.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { writeXml } from '../../shared/xml/write.ts';
import { NOW } from './certs.ts';

const TO = 'https://lab.example/bookings';

export function signedEnvelope(signer) {
  const part = (name, attributes, ...children) =>
    el({ namespace: 'urn:lab', prefix: 'lab', name }, attributes, ...children);
  const body = part(
    'Book',
    { a: '1', b: 'x y' },
    part('instrument', {}, 'Sonar & sönar'),
    part('note', {}),
    part('day', {}, '2027-03-01'),
  );
  return writeXml(secureRequest(signer, TO, { action: 'urn:lab:Book', body }, NOW));
}

/** Three verifiers of one signer's messages. */
export function signatureOracles(signer, files) {
  const publicCert = createPublicKey(signer.privateKey).export({ type: 'spki', format: 'pem' });
  const key = files.write('oracle.pem', publicCert);
  const ids = ['Action', 'To', 'MessageID', 'Timestamp', 'Body'].flatMap((name) => ['--id-attr:Id', name]);
  const accepting = (verify) => (xml) => {
    try {
      return verify(xml);
    } catch {
      return false;
    }
  };
  return {
    ours: accepting((xml) => verifySoapRequest(parseXml(Buffer.from(xml)), TO, NOW).key.id === signer.id),
    xmlCrypto: accepting((xml) => {
      const checker = new SignedXml({ publicCert });
      checker.loadSignature(/<ds:Signature .*<\/ds:Signature>/s.exec(xml)[0]);
      return checker.checkSignature(xml);
    }),
    xmlsec1: (xml) =>
      spawnSync('xmlsec1', ['--verify', '--pubkey-pem', key, ...ids, files.write('oracle.xml', xml)])
        .status === 0,
  };
}

/** Some of these keep a message's canonical form, and some do not. */
const EDITS = [
  ['<lab:note></lab:note>', '<lab:note/>'],
  ['a="1" b="x y"', "b='x y'\n  a = '1'"],
  ['"x y"', '"x\ty"'],
  ['Sonar &amp;', '&#83;o<!-- c -->nar <![CDATA[&]]>'],
  ['ö', '&#xF6;'],
  ['<lab:day>', '<lab:day xmlns:unused="urn:unused" >'],
  ['<lab:instrument>', '<lab:instrument xmlns:lab="urn:lab">'],
  ['</soap:Header>', '</soap:Header>\r\n'],
  ['<soap:Envelope', '<?xml version="1.0" encoding="UTF-8"?>\n<soap:Envelope'],
  ['<ds:SignatureValue>', '<ds:SignatureValue>\n'],
  ['2027-03-01</lab', '2027-03-02</lab'],
  ['<lab:note>', '<lab:note> '],
  ['"x y"', '"x&#x9;y"'],
  ['xmlns:lab="urn:lab"', 'xmlns:lab="urn:other"'],
  ['<wsu:Created>2027', '<wsu:Created>2028'],
  ['<ds:DigestValue>', '<ds:DigestValue> '],
  ['URI="#body"', 'URI="#timestamp"'],
];

export function variantsOf(xml, count, seed) {
  return fc
    .sample(fc.subarray(EDITS, { minLength: 1, maxLength: 3 }), { numRuns: count, seed })
    .map((edits) => edits.reduce((text, [from, to]) => text.replace(from, to), xml));
}
