import { XMLParser } from 'fast-xml-parser';
import { SyntaxValidator } from 'fast-xml-validator';
import { messageOf, ProcuraError } from '../errors.ts';
import { decodeText } from '../text.ts';
import { badXml, type XmlElement, type XmlNode } from './element.ts';
import { NS, type XmlName } from './namespaces.ts';

export const XML_LIMITS = { bytes: 2 * 1024 * 1024, depth: 64, attributes: 128 } as const;

/** Characters that XML 1.0 cannot hold, even as a reference. */
export const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;

const ENTITIES: Record<string, string> = {
  '&lt;': '<',
  '&gt;': '>',
  '&amp;': '&',
  '&quot;': '"',
  '&apos;': "'",
};

// Everything that the library would interpret is switched off, and done strictly below.
const parser = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  parseTagValue: false,
  parseAttributeValue: false,
  trimValues: false,
  processEntities: false,
  cdataPropName: '#cdata',
  commentPropName: '#comment',
  maxNestedTags: XML_LIMITS.depth,
  captureMetaData: true,
  onDangerousProperty: (name) => name,
});

const validator = new SyntaxValidator({
  multipleRoots: false,
  invalidCharSequence: { comment: true, tagValue: true, attrLt: true },
});

/** The library's form of a node: its name maps to its children, and `:@` to its attributes. */
type RawNode = Record<string, unknown>;

function nameOf(raw: RawNode): string {
  return Object.keys(raw).find((key) => key !== ':@') ?? '';
}

function decodeReferences(text: string): string {
  return text.replace(/&[#\w]{0,12};?/g, (reference) => {
    const [, hex, decimal] = /^&#(?:x([0-9A-Fa-f]+)|(\d+));$/.exec(reference) ?? [];
    const code = hex ? parseInt(hex, 16) : Number(decimal);
    const char = code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES[reference];
    if (char === undefined || NOT_XML.test(char))
      throw badXml(`"${reference}" is not a character or one of XML's five entities. Write "&" as "&amp;".`);
    return char;
  });
}

function resolve(qualified: string, scope: ReadonlyMap<string, string>, unprefixed: string): XmlName {
  const [first = '', second, third] = qualified.split(':');
  if (second === undefined) return { namespace: unprefixed, prefix: '', name: first };
  const namespace = first === 'xml' ? NS.xml : scope.get(first);
  if (!first || !second || third !== undefined || !namespace)
    throw badXml(`The prefix of "${qualified}" is not declared.`);
  return { namespace, prefix: first, name: second };
}

type LineFinder = ((raw: RawNode) => number) | undefined;

/** Elements are visited in document order, so each line break is counted once. */
function lineFinder(text: string): LineFinder {
  const key = XMLParser.getMetaDataSymbol() as unknown as string;
  let [at, line] = [0, 1];
  return (raw) => {
    for (const { startIndex } = raw[key] as { startIndex: number }; at < startIndex; at++)
      if (text[at] === '\n') line++;
    return line;
  };
}

function toChildren(raws: RawNode[], scope: ReadonlyMap<string, string>, lineOf: LineFinder): XmlNode[] {
  const children: XmlNode[] = [];
  for (const raw of raws) {
    const name = nameOf(raw);
    if (name === '#comment') continue;
    if (name.startsWith('?'))
      throw badXml('Processing instructions are not accepted inside a document. Remove them.');
    if (!name.startsWith('#')) {
      children.push(toElement(raw, scope, lineOf));
      continue;
    }
    const text =
      name === '#text'
        ? decodeReferences(raw[name] as string)
        : ((raw[name] as RawNode[])[0]?.['#text'] as string);
    const previous = children.at(-1);
    if (typeof previous === 'string') children[children.length - 1] = previous + text;
    else if (text) children.push(text);
  }
  return children;
}

function toElement(raw: RawNode, inherited: ReadonlyMap<string, string>, lineOf: LineFinder): XmlElement {
  const line = lineOf?.(raw);
  const qualified = nameOf(raw);
  const written = Object.entries((raw[':@'] ?? {}) as Record<string, string>).map(
    ([name, value]): [string, string] => [name.slice(1), decodeReferences(value.replace(/[\t\n]/g, ' '))],
  );
  const isDeclaration = ([name]: [string, string]): boolean => name === 'xmlns' || name.startsWith('xmlns:');
  const declared = written.filter(isDeclaration).map(([name, uri]): [string, string] => [name.slice(6), uri]);
  const scope = declared.length > 0 ? new Map([...inherited, ...declared]) : inherited;
  if (Math.max(written.length, scope.size) > XML_LIMITS.attributes) {
    throw new ProcuraError(
      'too-large',
      `<${qualified}> has more than ${XML_LIMITS.attributes} attributes or namespaces.`,
    );
  }
  const attributes = written
    .filter((entry) => !isDeclaration(entry))
    .map(([name, value]) => ({ ...resolve(name, scope, ''), value }));
  if (new Set(attributes.map(({ namespace, name }) => `${name} ${namespace}`)).size < attributes.length) {
    throw badXml(`<${qualified}> has the same attribute twice, under different prefixes.`);
  }
  return {
    ...resolve(qualified, scope, scope.get('') ?? ''),
    attributes,
    scope,
    line,
    children: toChildren(raw[qualified] as RawNode[], scope, lineOf),
  };
}

function decode(bytes: Buffer): string {
  const declared = /^<\?xml[^>]{1,80}encoding\s*=\s*["']([\w-]+)["']/.exec(
    bytes.toString('latin1', 0, 128),
  )?.[1];
  // A declaration that is legible as ASCII cannot be UTF-16, whatever it says.
  return decodeText(bytes, 'The XML', declared && !/^utf-?16/i.test(declared) ? declared : 'utf-8');
}

function wellFormedNodes(text: string): RawNode[] {
  try {
    validator.validate(text);
    return parser.parse(text) as RawNode[];
  } catch (error) {
    const message = messageOf(error);
    if (/nested/i.test(message))
      throw new ProcuraError('too-large', `The XML is nested deeper than ${XML_LIMITS.depth} levels.`);
    const { line } = error as { line?: number };
    throw badXml(`The XML is not well formed${line ? ` at line ${line}` : ''}: ${message.slice(0, 200)}`);
  }
}

interface ParseOptions {
  /** Notes each element's line, for error messages. */
  readonly lines?: boolean;
  /** The namespaces around a part that was cut out of a document. */
  readonly scope?: ReadonlyMap<string, string>;
}

/** The one way in for XML: strict, namespace-aware, bounded, and with no DTD. */
export function parseXml(
  input: Buffer | string,
  { lines, scope = new Map() }: ParseOptions = {},
): XmlElement {
  if (input.length > XML_LIMITS.bytes)
    throw new ProcuraError('too-large', `The XML is larger than ${XML_LIMITS.bytes >> 20} MiB.`);
  const text = (typeof input === 'string' ? input : decode(input)).replace(/\r\n?/g, '\n');
  if (/<!(?!--|\[CDATA\[)/.test(text)) throw badXml('A DTD is not accepted. Remove the <!DOCTYPE …>.');
  if (NOT_XML.test(text)) throw badXml('The XML holds a control character. Remove it.');
  const nodes = toChildren(
    wellFormedNodes(text).filter((raw) => !nameOf(raw).startsWith('?')),
    scope,
    lines ? lineFinder(text) : undefined,
  );
  const [root, extra] = nodes.filter((node) => typeof node !== 'string' || node.trim() !== '');
  if (root === undefined || typeof root === 'string' || extra)
    throw badXml('An XML document has exactly one root element.');
  return root;
}
