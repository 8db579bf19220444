import { ProcuraError } from '../base/errors.ts';
import { badXml, type XmlElement, type XmlNode } from './element.ts';
import { NS } from './namespaces.ts';

const ENTITIES: Record<string, string> = {
  '&lt;': '<',
  '&gt;': '>',
  '&amp;': '&',
  '&quot;': '"',
  '&apos;': "'",
};

export const XML_LIMITS = { bytes: 2 * 1024 * 1024, depth: 64, attributes: 128 } as const;

/** Characters that XML 1.0 cannot hold, even as a reference. */
export const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;

export function hasForbidden(text: string): boolean {
  return /[^\t\n\r\x20-\ud7ff]/.test(text) && NOT_XML.test(text);
}

export function decodeReferences(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&[#\w]{0,12};?/g, (reference) => {
    const [, hex, decimal] = /^&#(?:x([0-9A-Fa-f]+)|(\d+));$/.exec(reference) ?? [];
    const code = hex ? parseInt(hex, 16) : Number(decimal);
    const char = code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES[reference];
    if (char === undefined || NOT_XML.test(char))
      throw badXml(`"${reference}" is not a character or one of XML's five entities. Write "&" as "&amp;".`);
    return char;
  });
}

function namespaceOf(qualified: string, colon: number, scope: ReadonlyMap<string, string>): string {
  const prefix = qualified.slice(0, colon);
  const namespace = prefix === 'xml' ? NS.xml : scope.get(prefix);
  if (!prefix || colon === qualified.length - 1 || qualified.includes(':', colon + 1) || !namespace)
    throw badXml(`The prefix of "${qualified}" is not declared.`);
  return namespace;
}

/** A start tag's meaning. `written` holds its attributes' names and raw values in turn, and the caller fills `children`. */
export function elementFrom(
  qualified: string,
  written: readonly string[],
  inherited: ReadonlyMap<string, string>,
  children: XmlNode[],
  line?: number,
): XmlElement {
  let declared: Map<string, string> | undefined;
  const attributes: { namespace: string; prefix: string; name: string; value: string }[] = [];
  for (let index = 0; index < written.length; index += 2) {
    const [name = '', raw = ''] = [written[index], written[index + 1]];
    const value = decodeReferences(raw.replace(/[\t\n]/g, ' '));
    if (name === 'xmlns' || name.startsWith('xmlns:'))
      (declared ??= new Map(inherited)).set(name.slice(6), value);
    else attributes.push({ namespace: '', prefix: '', name, value });
  }
  const scope = declared ?? inherited;
  if (Math.max(written.length / 2, scope.size) > XML_LIMITS.attributes)
    throw new ProcuraError(
      'too-large',
      `<${qualified}> has more than ${XML_LIMITS.attributes} attributes or namespaces.`,
    );

  let isAnyPrefixed = false;
  for (const attribute of attributes) {
    const { name } = attribute;
    const colon = name.indexOf(':');
    if (colon < 0) continue;
    Object.assign(attribute, {
      namespace: namespaceOf(name, colon, scope),
      prefix: name.slice(0, colon),
      name: name.slice(colon + 1),
    });
    isAnyPrefixed = true;
  }
  if (
    isAnyPrefixed &&
    new Set(attributes.map(({ namespace, name }) => `${name} ${namespace}`)).size < attributes.length
  )
    throw badXml(`<${qualified}> has the same attribute twice, under different prefixes.`);

  const colon = qualified.indexOf(':');
  const namespace = colon < 0 ? (scope.get('') ?? '') : namespaceOf(qualified, colon, scope);
  return {
    namespace,
    prefix: qualified.slice(0, Math.max(colon, 0)),
    name: qualified.slice(colon + 1),
    attributes,
    children,
    scope,
    line,
  };
}
