import { ProcuraError } from '../base/errors.ts';
import { decodeBase64 } from '../base/text.ts';
import { expandName, type NameSpec, NS, type Prefix, type XmlName } from './namespaces.ts';

interface XmlAttribute extends XmlName {
  readonly value: string;
}

/** Comments are dropped and the text around them joined, so a comment cannot split a value. */
export type XmlNode = XmlElement | string;

export interface XmlElement extends XmlName {
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlNode[];
  /** Namespaces by prefix: all in scope for a parsed element, and those declared on a built one. */
  readonly scope: ReadonlyMap<string, string>;
  /** Where it starts, in a document that people wrote. */
  readonly line?: number;
}

type Attributes = Record<string, string | number | undefined>;

const NO_SCOPE: ReadonlyMap<string, string> = new Map();

function attributesFrom(attributes: Attributes): XmlAttribute[] {
  const list: XmlAttribute[] = [];
  for (const key in attributes) {
    const { namespace, prefix, name } = expandName(key);
    if (attributes[key] !== undefined) list.push({ namespace, prefix, name, value: String(attributes[key]) });
  }
  return list;
}

/** @example el('saml:NameID', { Format: format }, keyHash) */
export function el(
  name: NameSpec,
  attributes: Attributes = {},
  ...children: (XmlNode | undefined)[]
): XmlElement {
  const { namespace, prefix, name: local } = expandName(name);
  return {
    namespace,
    prefix,
    name: local,
    attributes: attributesFrom(attributes),
    children: children.filter((child) => child !== undefined),
    scope: NO_SCOPE,
  };
}

export function withAttributes(element: XmlElement, attributes: Attributes): XmlElement {
  return { ...element, attributes: [...element.attributes, ...attributesFrom(attributes)] };
}

/** Declares a prefix that only a value uses, such as the one in a fault code. */
export function declaring(prefix: Prefix, element: XmlElement): XmlElement {
  return { ...element, scope: new Map([...element.scope, [prefix, NS[prefix]]]) };
}

export function is(element: XmlName | undefined, spec: NameSpec): boolean {
  const { namespace, name } = expandName(spec);
  return element?.name === name && element.namespace === namespace;
}

function label(spec: NameSpec): string {
  return `<${expandName(spec).name}>`;
}

export function badXml(message: string): ProcuraError {
  return new ProcuraError('bad-xml', message);
}

export function expectName(element: XmlElement, spec: NameSpec): XmlElement {
  if (is(element, spec)) return element;
  throw badXml(
    `Expected ${label(spec)} in ${expandName(spec).namespace}, but found ${label(element)} in ${element.namespace || 'no namespace'}.`,
  );
}

export function childrenOf(parent: XmlElement, spec?: NameSpec): XmlElement[] {
  const wanted = spec && expandName(spec);
  return parent.children.filter(
    (node): node is XmlElement => typeof node !== 'string' && (!wanted || is(node, wanted)),
  );
}

/** A repeated child is refused: taking the first or the last is how signatures get bypassed. */
export function optionalChild(parent: XmlElement, spec: NameSpec): XmlElement | undefined {
  const [first, second] = childrenOf(parent, spec);
  if (second) throw badXml(`${label(parent)} has more than one ${label(spec)}.`);
  return first;
}

/** Follows a path of children that must each be there exactly once. */
export function child(parent: XmlElement, ...path: NameSpec[]): XmlElement {
  return path.reduce<XmlElement>((current, spec) => {
    const next = optionalChild(current, spec);
    if (!next) throw badXml(`${label(current)} lacks ${label(spec)}.`);
    return next;
  }, parent);
}

export function onlyChild(parent: XmlElement): XmlElement {
  const [first, second] = childrenOf(parent);
  if (!first || second) throw badXml(`${label(parent)} must hold exactly one element.`);
  return first;
}

export function* descendantsOrSelf(element: XmlElement): Generator<XmlElement> {
  const stack = [element];
  for (let next = stack.pop(); next; next = stack.pop()) {
    yield next;
    for (let index = next.children.length - 1; index >= 0; index--) {
      const node = next.children[index];
      if (typeof node === 'object') stack.push(node);
    }
  }
}

export function optionalAttribute(element: XmlElement, name: string): string | undefined {
  const wanted = expandName(name);
  return element.attributes.find((candidate) => is(candidate, wanted))?.value;
}

export function attribute(element: XmlElement, name: string): string {
  const value = optionalAttribute(element, name);
  if (value === undefined) throw badXml(`${label(element)} lacks the attribute ${name}.`);
  return value;
}

export function rawTextOf(element: XmlElement): string {
  if (childrenOf(element).length > 0) throw badXml(`${label(element)} must hold only text.`);
  return element.children.filter((node) => typeof node === 'string').join('');
}

export function textOf(parent: XmlElement, ...path: NameSpec[]): string {
  return rawTextOf(child(parent, ...path)).trim();
}

export function bytesOf(parent: XmlElement, ...path: NameSpec[]): Buffer {
  const bytes = decodeBase64(textOf(parent, ...path));
  if (!bytes) throw badXml(`${label(path.at(-1) ?? parent)} must hold base64.`);
  return bytes;
}

/** Whether two elements have the same names, attributes and content. Prefixes and declarations do not count. */
export function isSameXml(a: XmlNode, b: XmlNode | undefined): boolean {
  if (typeof a === 'string' || typeof b !== 'object') return a === b;
  return (
    is(a, b) &&
    a.attributes.length === b.attributes.length &&
    a.attributes.every((own) => b.attributes.some((other) => is(own, other) && own.value === other.value)) &&
    a.children.length === b.children.length &&
    a.children.every((node, index) => isSameXml(node, b.children[index]))
  );
}
