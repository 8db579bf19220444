import { plainText } from '../text.ts';
import { badXml, childrenOf, type XmlElement } from './element.ts';
import type { XmlName } from './namespaces.ts';
import { NOT_XML } from './parse.ts';

const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#x9;',
  '\n': '&#xA;',
  '\r': '&#xD;',
};

export const XML_NAME = /^[\p{L}_][\p{L}\p{M}\p{N}_.\u00b7-]*$/u;

interface Style {
  /** The prefixes to declare at an element even though no name there uses them. */
  readonly extraPrefixes: (element: XmlElement) => Iterable<string>;
  readonly omit?: XmlElement;
}

function escape(text: string, special: RegExp): string {
  if (NOT_XML.test(text))
    throw badXml('The text holds a control character that XML cannot carry. Remove it.');
  return text.replace(special, (char) => ESCAPES[char] ?? char);
}

/** An error message as text that XML can carry, whatever input it quotes. */
export function printable(text: string): string {
  return plainText(text).replace(new RegExp(NOT_XML, 'gu'), '?');
}

function qualified({ prefix, name }: XmlName): string {
  if (!XML_NAME.test(name))
    throw badXml(`${JSON.stringify(name)} cannot be an XML name. Use letters and digits.`);
  return prefix ? `${prefix}:${name}` : name;
}

function order(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

function write(element: XmlElement, rendered: ReadonlyMap<string, string>, style: Style): string {
  const needed = new Map<string, string>();
  for (const prefix of style.extraPrefixes(element)) {
    const uri = element.scope.get(prefix);
    if (uri !== undefined) needed.set(prefix, uri);
  }
  needed.set(element.prefix, element.namespace);
  for (const { prefix, namespace } of element.attributes) if (prefix) needed.set(prefix, namespace);

  const fresh = [...needed]
    .filter(([prefix, uri]) => prefix !== 'xml' && (rendered.get(prefix) ?? '') !== uri)
    .sort(([a], [b]) => order(a, b));
  const attributes = element.attributes.toSorted(
    (a, b) => order(a.namespace, b.namespace) || order(a.name, b.name),
  );
  const pairs = [
    ...fresh.map(([prefix, uri]) => [prefix ? `xmlns:${prefix}` : 'xmlns', uri] as const),
    ...attributes.map((attribute) => [qualified(attribute), attribute.value] as const),
  ];
  const inner = fresh.length > 0 ? new Map([...rendered, ...fresh]) : rendered;
  const content = element.children.map((node) => {
    if (typeof node === 'string') return escape(node, /[&<>\r]/g);
    return node === style.omit ? '' : write(node, inner, style);
  });
  const name = qualified(element);
  const start = pairs.map(([key, value]) => ` ${key}="${escape(value, /[&<"\t\n\r]/g)}"`).join('');
  return `<${name}${start}>${content.join('')}</${name}>`;
}

/** The one way out for XML. It keeps every declared namespace. */
export function writeXml(element: XmlElement): string {
  return write(element, new Map(), { extraPrefixes: ({ scope }) => scope.keys() });
}

/** Puts the children of the elements that `isLaidOut` picks on lines of their own, for people to read. */
export function indented(
  element: XmlElement,
  isLaidOut: (element: XmlElement) => boolean,
  margin = '\n',
): XmlElement {
  const inner = childrenOf(element);
  if (!isLaidOut(element) || inner.length === 0) return element;
  return {
    ...element,
    children: [...inner.flatMap((item) => [`${margin}  `, indented(item, isLaidOut, `${margin}  `)]), margin],
  };
}

/** Exclusive XML Canonicalization 1.0, without comments. `omit` is the enveloped signature. */
export function canonicalise(
  element: XmlElement,
  inclusivePrefixes: readonly string[] = [],
  omit?: XmlElement,
): string {
  return write(element, new Map(), { extraPrefixes: () => inclusivePrefixes, omit });
}
