import { decodeBase64 } from '../base/text.ts';
import { XSD } from './identifiers.ts';
import { type Name, readRfc822Name, readX500Name } from './names.ts';
import { type Moment, readDayTimeDuration, readMoment, readYearMonthDuration } from './time.ts';

type Key = string | number | bigint | boolean;

export type Value = Key | Moment | Name;

/** The form of a value that `===` and `<` compare rightly. */
export function keyOf(value: Value): Key {
  return typeof value === 'object' ? value.key : value;
}

export interface DataType {
  /** As it stands in function names. */
  readonly name: string;
  readonly id: string;
  /** Returns `undefined` for text that is not of this type. */
  readonly read: (text: string) => Value | undefined;
}

const XQUERY = 'http://www.w3.org/TR/2002/WD-xquery-operators-20020816#';
const xacmlTypes = (version: string): string => `urn:oasis:names:tc:xacml:${version}:data-type:`;

function dataType(base: string, name: string, read: DataType['read']): DataType {
  return { name, id: base + name, read: name === 'string' ? read : (text) => read(text.trim()) };
}

function matching(pattern: RegExp, convert: (text: string) => Value = String): DataType['read'] {
  return (text) => (pattern.test(text) ? convert(text) : undefined);
}

const PORTS = String.raw`(:(\d+-?\d*|-\d+)?)?`;
const IP = String.raw`(\d{1,3}(\.\d{1,3}){3}|\[[\da-f:.]+\])`;

export const TYPES = {
  string: dataType(XSD, 'string', String),
  boolean: dataType(
    XSD,
    'boolean',
    matching(/^(true|false|1|0)$/, (text) => text === 'true' || text === '1'),
  ),
  integer: dataType(XSD, 'integer', matching(/^[+-]?\d{1,300}$/, BigInt)),
  double: dataType(
    XSD,
    'double',
    matching(/^([+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?|-?INF|NaN)$/, (text) =>
      Number(text.replace('INF', 'Infinity')),
    ),
  ),
  date: dataType(XSD, 'date', (text) => readMoment('date', text)),
  time: dataType(XSD, 'time', (text) => readMoment('time', text)),
  dateTime: dataType(XSD, 'dateTime', (text) => readMoment('dateTime', text)),
  anyURI: dataType(XSD, 'anyURI', String),
  hexBinary: dataType(XSD, 'hexBinary', (text) =>
    text.length % 2 || /[^\da-f]/i.test(text) ? undefined : text.toLowerCase(),
  ),
  base64Binary: dataType(XSD, 'base64Binary', (text) => decodeBase64(text)?.toString('hex')),
  dayTimeDuration: dataType(XQUERY, 'dayTimeDuration', readDayTimeDuration),
  yearMonthDuration: dataType(XQUERY, 'yearMonthDuration', readYearMonthDuration),
  x500Name: dataType(xacmlTypes('1.0'), 'x500Name', readX500Name),
  rfc822Name: dataType(xacmlTypes('1.0'), 'rfc822Name', readRfc822Name),
  ipAddress: dataType(xacmlTypes('2.0'), 'ipAddress', matching(new RegExp(`^${IP}(/${IP})?${PORTS}$`, 'i'))),
  dnsName: dataType(
    xacmlTypes('2.0'),
    'dnsName',
    matching(new RegExp(`^(\\*\\.)?[a-z\\d][a-z\\d.-]*${PORTS}$`, 'i')),
  ),
} as const;

const DURATIONS = [TYPES.dayTimeDuration, TYPES.yearMonthDuration];

/** The 2.0 text and its errata name the two durations in three ways. */
const BY_ID = new Map([
  ...Object.values(TYPES).map((type): [string, DataType] => [type.id, type]),
  ...[XSD, 'urn:oasis:names:tc:xacml:2.0:data-types:'].flatMap((base) =>
    DURATIONS.map((type): [string, DataType] => [base + type.name, type]),
  ),
]);

export function typeFor(id: string): DataType | undefined {
  return BY_ID.get(id);
}
