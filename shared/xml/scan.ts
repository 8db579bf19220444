import type { XmlElement, XmlNode } from './element.ts';
import { decodeReferences, elementFrom, XML_LIMITS } from './syntax.ts';

const NAME = /[A-Za-z][\w.-]*(?::[A-Za-z][\w.-]*)?/y;
const ATTRIBUTE = new RegExp(`[ \\n\\t]+(${NAME.source})="([^"<]*)"`, 'y');

/**
 * Reads the XML that programs write: elements, attributes in double quotes and text, with ASCII names. For anything
 * else, mistakes included, it returns nothing, and the full parser takes over. Line ends must be normalised already.
 */
export function scanPlainXml(text: string, outerScope: ReadonlyMap<string, string>): XmlElement | undefined {
  if (text[0] !== '<' || text.includes(']]>')) return undefined;
  const open: { name: string; children: XmlNode[]; scope: ReadonlyMap<string, string> }[] = [];
  let root: XmlElement | undefined;
  let at = 0;
  do {
    const parent = open[open.length - 1];
    const tag = text.indexOf('<', at);
    if (tag < 0) return undefined;
    if (tag > at) parent?.children.push(decodeReferences(text.slice(at, tag)));
    if (text[tag + 1] === '/') {
      at = tag + 3 + (parent?.name.length ?? 0);
      if (!parent || text[at - 1] !== '>' || !text.startsWith(parent.name, tag + 2)) return undefined;
      open.pop();
      continue;
    }
    NAME.lastIndex = tag + 1;
    if (!NAME.test(text) || open.length >= XML_LIMITS.depth - 1) return undefined;
    at = NAME.lastIndex;
    const name = text.slice(tag + 1, at);
    const written: string[] = [];
    while (text[at] !== '>' && text[at] !== '/') {
      ATTRIBUTE.lastIndex = at;
      const match = ATTRIBUTE.exec(text);
      if (!match || written.includes(match[1] ?? '') || written.length > 2 * XML_LIMITS.attributes)
        return undefined;
      written.push(match[1] ?? '', match[2] ?? '');
      at = ATTRIBUTE.lastIndex;
    }
    const isEmpty = text[at] === '/';
    if (isEmpty && text[++at] !== '>') return undefined;
    at++;
    const children: XmlNode[] = [];
    const element = elementFrom(name, written, parent?.scope ?? outerScope, children);
    root ??= element;
    parent?.children.push(element);
    if (!isEmpty) open.push({ name, children, scope: element.scope });
  } while (open.length > 0);
  return at === text.length ? root : undefined;
}
