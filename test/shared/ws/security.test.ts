import { describe, expect, it } from 'vitest';
import { DAY, MINUTE } from '../../../shared/base/time.ts';
import { verifyAssertion, writeAssertion } from '../../../shared/saml/assertion.ts';
import {
  correlationOf,
  secureReply,
  secureRequest,
  verifySoapReply,
  verifySoapRequest,
} from '../../../shared/ws/security.ts';
import { el, textOf } from '../../../shared/xml/element.ts';
import { parseXml } from '../../../shared/xml/parse.ts';
import { writeXml } from '../../../shared/xml/write.ts';
import { NOW, principal } from '../../support/certs.ts';

const [sender, other] = [principal(), principal()];
const TO = 'https://branch.example/service';
const message = { action: 'urn:example:pay', body: el('pc:Pay', {}, 'ten\r\n') };

describe('a SOAP request', () => {
  const xml = writeXml(secureRequest(sender, TO, message, NOW));
  const body = /<soap:Body.*<\/soap:Body>/s.exec(xml)[0];
  const forged = '<soap:Body><Pay>million</Pay></soap:Body>';
  const verify = (text, now = NOW) => verifySoapRequest(parseXml(text), TO, now);

  it('gives its signer and its signed body, also with other line ends and comments', () => {
    const verified = verify(xml.replace('ten', 't<!-- x -->en').replaceAll('\n', '\r\n'));
    expect([verified.key.id, textOf(verified.body)]).toEqual([sender.id, 'ten']);
  });

  it.each([
    [
      'a signed Body moved into a header',
      xml.replace(body, forged).replace('</wsse:Security>', `<Old>${body}</Old></wsse:Security>`),
      'does not cover <Body>',
    ],
    ['a doubled id', xml.replace('</wsse:Security>', `<Old>${body}</Old></wsse:Security>`), 'repeats an id'],
    ['a second Body', xml.replace(body, body + forged), 'more than one <Body>'],
    ['an unsigned Body', xml.replace(body, forged), 'not there'],
    [
      'an unsigned header',
      xml.replace('<soap:Header>', '<soap:Header><Caller xmlns="urn:procura:1">boss</Caller>'),
      'does not cover <Caller>',
    ],
    ['a renewed timestamp', xml.replace('2027-03-01T00:00:00Z', '2027-03-01T00:00:01Z'), 'changed after'],
    [
      'a weaker method',
      xml.replace(/http:[^"]*eddsa-ed25519/, 'http://www.w3.org/2000/09/xmldsig#hmac-sha1'),
      'does not fit its key',
    ],
  ])('is refused with %s', (_, text, why) => {
    expect(() => verify(text)).toThrow(why);
  });

  it('is refused when stale or early', () => {
    for (const now of [NOW + 6 * MINUTE, NOW - 6 * MINUTE])
      expect(() => verify(xml, now)).toThrow('Check both clocks');
  });
});

describe('a SOAP reply', () => {
  it("fits only its own request, even where another sender borrows the request's id", () => {
    const [mine, theirs] = [sender, other].map((key) => correlationOf(secureRequest(key, TO, message, NOW)));
    const replyTo = (request) => parseXml(writeXml(secureReply(other, request, message, NOW)));
    expect(verifySoapReply(replyTo(mine), mine).key.id).toBe(other.id);
    for (const request of [theirs, { ...theirs, messageId: mine.messageId }])
      expect(() => verifySoapReply(replyTo(request), mine)).toThrow('another request');
  });
});

describe('a SAML assertion', () => {
  const entitlement = {
    subject: other.id,
    resource: `${TO}/`,
    scope: 'subtree',
    actions: ['read'],
    period: { notBefore: NOW, notAfter: NOW + DAY },
    dependencies: [{ cert: 'aa', revokers: ['bb', 'cc'] }],
  };
  const xml = writeXml(writeAssertion(sender, entitlement, other.publicKey, TO, NOW));
  const verify = (text, changes = {}) =>
    verifyAssertion(parseXml(text), {
      issuer: sender.id,
      holder: other.id,
      audience: TO,
      now: NOW,
      ...changes,
    });

  it('says what the reduced chain allows', () => {
    expect(verify(xml)).toEqual(entitlement);
  });

  it.each([
    [{ issuer: other.id }, 'not signed by'],
    [{ holder: sender.id }, 'another holder'],
    [{ audience: 'https://other.example/' }, 'another audience'],
    [{ now: NOW + DAY }, 'not valid at'],
    [{ now: NOW - 1 }, 'not valid at'],
  ])('is refused where we expect %j', (changes, why) => {
    expect(() => verify(xml, changes)).toThrow(why);
  });

  it('is refused once changed, and a comment cannot shorten its NameID', () => {
    expect(() => verify(xml.replace('>read<', '>write<'))).toThrow('changed after');
    const split = xml.replace(`>${other.id}<`, `>${other.id.slice(0, 8)}<!---->${other.id.slice(8)}<`);
    expect(() => verify(split, { holder: other.id.slice(0, 8) })).toThrow('another holder');
  });
});
