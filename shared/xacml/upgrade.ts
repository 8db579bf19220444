import { childrenOf, optionalAttribute, type XmlElement } from '../xml/element.ts';
import { NS } from '../xml/namespaces.ts';

const NAMESPACES = new Map<string, string>([
  ['urn:oasis:names:tc:xacml:1.0:policy', NS.xacml],
  ['urn:oasis:names:tc:xacml:1.0:context', NS.context],
]);

function upgraded(element: XmlElement): XmlElement {
  const namespace = NAMESPACES.get(element.namespace) ?? element.namespace;
  const scope = new Map([...element.scope].map(([prefix, uri]) => [prefix, NAMESPACES.get(uri) ?? uri]));
  // `<Subjects><AnySubject/></Subjects>` and its like say what 2.0 says by leaving the section out.
  const matchesAny = (section: XmlElement): boolean =>
    childrenOf(section).some(({ name }) => `${name}s` === `Any${section.name}`);
  const children = element.children
    .filter((node) => typeof node === 'string' || element.name !== 'Target' || !matchesAny(node))
    .map((node) => (typeof node === 'string' ? node : upgraded(node)));
  const result = { ...element, namespace, scope, children };
  // A 1.x condition is itself the application of a function.
  if (element.name !== 'Condition' || optionalAttribute(element, 'FunctionId') === undefined) return result;
  return { ...result, attributes: [], children: [{ ...result, name: 'Apply' }] };
}

/** An XACML 1.0 or 1.1 policy or request as its 2.0 equal. Anything else comes back as it is. */
export function toVersion2(element: XmlElement): XmlElement {
  return NAMESPACES.has(element.namespace) ? upgraded(element) : element;
}
