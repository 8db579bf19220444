import { readIsoTime } from '../time.ts';
import { XSD } from './identifiers.ts';

/** A value in a form that `===` and `<` compare rightly. */
export type Value = string | number | bigint | boolean;

export interface DataType {
  /** As it stands in function names. */
  readonly name: string;
  readonly id: string;
  readonly ordered: boolean;
  /** Returns `undefined` for text that is not of this type. */
  readonly read: (text: string) => Value | undefined;
}

function schemaType(name: string, ordered: boolean, read: DataType['read']): DataType {
  return { name, id: XSD + name, ordered, read: name === 'string' ? read : (text) => read(text.trim()) };
}

const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

export const BOOLEAN = schemaType('boolean', false, (text) => BOOLEANS.get(text));
export const INTEGER = schemaType('integer', true, (text) =>
  /^[+-]?\d{1,100}$/.test(text) ? BigInt(text) : undefined,
);

export const DATA_TYPES: readonly DataType[] = [
  BOOLEAN,
  INTEGER,
  schemaType('string', true, (text) => text),
  schemaType('anyURI', false, (text) => text),
  schemaType('dateTime', true, (text) => (/T\d\d:\d\d:\d\d/.test(text) ? readIsoTime(text) : undefined)),
];
