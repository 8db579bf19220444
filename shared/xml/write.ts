import { plainText } from '../base/text.ts';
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

const XML_NAME = /^[\p{L}_][\p{L}\p{M}\p{N}_.\u00b7-]*$/u;

interface Style {
  /** The prefixes to declare at an element even though no name there uses them. */
  readonly extraPrefixes: (element: XmlElement) => Iterable<string>;
  readonly omit?: XmlElement;
}

function escape(text: string, special: RegExp): string {
  if (!/[^ !#-%'-;=?-~]/.test(text)) return text;
  if (NOT_XML.test(text))
    throw badXml('The text holds a control character that XML cannot carry. Remove it.');
  return text.replace(special, (char) => ESCAPES[char] ?? char);
}

/** An error message as text that XML can carry, whatever input it quotes. */
export function printable(text: string): string {
  return plainText(text).replace(new RegExp(NOT_XML, 'gu'), '?');
}

function qualified({ prefix, name }: XmlName): string {
  if (!/^[A-Za-z][\w.-]*$/.test(name) && !XML_NAME.test(name))
    throw badXml(`${JSON.stringify(name)} cannot be an XML name. Use letters and digits.`);
  return prefix ? `${prefix}:${name}` : name;
}

function order(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** `settled` is a scope whose extra prefixes are all rendered already, as most elements share their parent's. */
function write(
  element: XmlElement,
  rendered: ReadonlyMap<string, string>,
  style: Style,
  settled?: XmlElement['scope'],
): string {
  const { scope } = element;
  let fresh: Map<string, string> | undefined;
  let agreesWithScope = true;
  const need = (prefix: string, uri: string): void => {
    if (prefix !== 'xml' && (rendered.get(prefix) ?? '') !== uri) (fresh ??= new Map()).set(prefix, uri);
    else fresh?.delete(prefix);
    if (scope.size > 0 && (scope.get(prefix) ?? uri) !== uri) agreesWithScope = false;
  };
  if (scope !== settled && scope.size > 0) {
    for (const prefix of style.extraPrefixes(element)) {
      const uri = scope.get(prefix);
      if (uri !== undefined) need(prefix, uri);
    }
  }
  need(element.prefix, element.namespace);
  for (const { prefix, namespace } of element.attributes) if (prefix) need(prefix, namespace);

  const name = qualified(element);
  let text = `<${name}`;
  const pair = (key: string, value: string): string => ` ${key}="${escape(value, /[&<"\t\n\r]/g)}"`;
  if (fresh)
    for (const [prefix, uri] of [...fresh].sort(([a], [b]) => order(a, b)))
      text += pair(prefix ? `xmlns:${prefix}` : 'xmlns', uri);
  const attributes =
    element.attributes.length < 2
      ? element.attributes
      : element.attributes.toSorted((a, b) => order(a.namespace, b.namespace) || order(a.name, b.name));
  for (const attribute of attributes) text += pair(qualified(attribute), attribute.value);
  text += '>';

  const inner = fresh ? new Map([...rendered, ...fresh]) : rendered;
  for (const node of element.children) {
    if (typeof node === 'string') text += escape(node, /[&<>\r]/g);
    else if (node !== style.omit) text += write(node, inner, style, agreesWithScope ? scope : undefined);
  }
  return `${text}</${name}>`;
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
