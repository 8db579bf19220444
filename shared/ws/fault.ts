import { type ErrorCode, httpStatusOf, type Problem, ProcuraError, readErrorCode } from '../errors.ts';
import {
  declaring,
  el,
  is,
  optionalAttribute,
  optionalChild,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { expandName, NS } from '../xml/namespaces.ts';
import { printable } from '../xml/write.ts';
import type { SoapMessage } from './security.ts';

/** SOAP 1.1 leaves the parts of a fault unqualified. */
const [CODE, STRING, DETAIL] = [expandName('faultcode'), expandName('faultstring'), expandName('detail')];

const SECURITY_FAULTS: Partial<Record<ErrorCode, string>> = {
  unsigned: 'InvalidSecurity',
  replayed: 'InvalidSecurity',
  'wrong-audience': 'InvalidSecurity',
  'bad-signature': 'FailedCheck',
  'body-changed': 'FailedCheck',
  'weak-key': 'UnsupportedAlgorithm',
  'clock-skew': 'MessageExpired',
  stranger: 'FailedAuthentication',
};

export function faultMessage({ code, message }: Problem, detail?: XmlElement): SoapMessage {
  const security = SECURITY_FAULTS[code];
  const faultCode = security
    ? declaring('wsse', el(CODE, {}, `wsse:${security}`))
    : el(CODE, {}, httpStatusOf(code) < 500 ? 'soap:Client' : 'soap:Server');
  return {
    action: `${NS.wsa}/soap/fault`,
    body: el(
      'soap:Fault',
      {},
      faultCode,
      el(STRING, {}, printable(message)),
      el(DETAIL, {}, el('pc:Error', { code }), detail),
    ),
  };
}

export function faultDetail(body: XmlElement): XmlElement | undefined {
  return is(body, 'soap:Fault') ? optionalChild(body, DETAIL) : undefined;
}

/** Turns a fault back into the error that it was. */
export function throwIfFault(body: XmlElement): void {
  if (!is(body, 'soap:Fault')) return;
  const detail = faultDetail(body);
  const error = detail && optionalChild(detail, 'pc:Error');
  throw new ProcuraError(readErrorCode(error && optionalAttribute(error, 'code')), textOf(body, STRING));
}
