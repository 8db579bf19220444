import { DOMParser } from '@xmldom/xmldom';
import xpath from 'xpath';
import { messageOf } from '../../base/errors.ts';
import { NS } from '../../xml/namespaces.ts';
import { writeXml } from '../../xml/write.ts';
import { writeRequest, type XacmlRequest } from '../request.ts';
import {
  type CallContext,
  failure,
  type Functions,
  INTEGER,
  STRING,
  TRUTH,
  type XacmlFunction,
} from './definition.ts';

/** The part of the library that its type declarations leave out. */
const engine = xpath as unknown as {
  parse(path: string): {
    select(options: { node: unknown; namespaces: (prefix: string) => string | undefined }): Node[];
  };
};

const documents = new WeakMap<XacmlRequest, unknown>();

/** The library needs a DOM. It is built from what our own reader accepted and our own writer wrote. */
function rootOf(request: XacmlRequest): unknown {
  if (!documents.has(request)) {
    const parser = new DOMParser({ normalizeLineEndings: (text) => text });
    documents.set(
      request,
      parser.parseFromString(writeXml(request.element ?? writeRequest(request)), 'text/xml').documentElement,
    );
  }
  return documents.get(request);
}

function attempting<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw failure(`The XPath "${path.slice(0, 80)}" cannot be used: ${messageOf(error)}.`);
  }
}

export function checkPath(path: string): void {
  attempting(path, () => engine.parse(path));
}

/** Evaluates XPath 1.0 from the `<Request>` element. A prefix that the policy does not declare is looked for there. */
export function selectNodes(path: string, { request, namespaces }: CallContext): Node[] {
  const resolve = (prefix: string): string | undefined =>
    namespaces.get(prefix) ??
    request.element?.scope.get(prefix) ??
    (prefix === 'xacml-context' ? NS.context : undefined);
  const node = rootOf(request);
  return attempting(path, () => engine.parse(path).select({ node, namespaces: resolve }));
}

function isAtOrBelow(node: Node | null, tops: ReadonlySet<Node>): boolean {
  return (
    node !== null &&
    (tops.has(node) || isAtOrBelow(node.parentNode ?? (node as Attr).ownerElement ?? null, tops))
  );
}

function overNodes(count: 1 | 2, apply: (first: Node[], second: Node[]) => boolean | bigint): XacmlFunction {
  return {
    parameters: count === 1 ? [STRING] : [STRING, STRING],
    returns: count === 1 ? INTEGER : TRUTH,
    checkLiteral: (path) => checkPath(path as string),
    apply(args, site) {
      const [first = [], second = []] = args.map((path) => selectNodes(path() as string, site));
      return apply(first, second);
    },
  };
}

export const XPATH: Functions = {
  'xpath-node-count': overNodes(1, (nodes) => BigInt(nodes.length)),
  'xpath-node-equal': overNodes(2, (first, second) => second.some((node) => first.includes(node))),
  'xpath-node-match': overNodes(2, (first, second) =>
    second.some((node) => isAtOrBelow(node, new Set(first))),
  ),
};
