import { ancestorsOrSelf } from '../spki/resource.ts';
import { isoTime } from '../time.ts';
import {
  attribute,
  childrenOf,
  el,
  expectName,
  optionalAttribute,
  rawTextOf,
  type XmlElement,
} from '../xml/element.ts';
import { ACCESS_SUBJECT, ATTRIBUTE_ID, CATEGORIES, type Category, XSD } from './identifiers.ts';

export interface RequestAttribute {
  readonly category: Category;
  readonly subjectCategory?: string;
  readonly id: string;
  readonly type: string;
  readonly issuer?: string;
  readonly values: readonly string[];
}

export type XacmlRequest = readonly RequestAttribute[];

/** What a caller is trying to do. */
export interface Attempt {
  readonly subject: string;
  readonly resource: string;
  readonly action: string;
}

/** The context handler: an attempt as an XACML request. */
export function requestFor({ subject, resource, action }: Attempt, now: number): XacmlRequest {
  return [
    {
      category: 'Subject',
      subjectCategory: ACCESS_SUBJECT,
      id: ATTRIBUTE_ID.subject,
      type: `${XSD}string`,
      values: [subject],
    },
    { category: 'Resource', id: ATTRIBUTE_ID.resource, type: `${XSD}anyURI`, values: [resource] },
    {
      category: 'Resource',
      id: ATTRIBUTE_ID.ancestorOrSelf,
      type: `${XSD}anyURI`,
      values: ancestorsOrSelf(resource),
    },
    { category: 'Action', id: ATTRIBUTE_ID.action, type: `${XSD}string`, values: [action] },
    { category: 'Environment', id: ATTRIBUTE_ID.now, type: `${XSD}dateTime`, values: [isoTime(now)] },
  ];
}

export function valuesOf(request: XacmlRequest, ...ids: string[]): string[] {
  return request.filter(({ id }) => ids.includes(id)).flatMap(({ values }) => values);
}

export function writeRequest(request: XacmlRequest): XmlElement {
  const write = ({ id, type, issuer, values }: RequestAttribute): XmlElement =>
    el(
      'context:Attribute',
      { AttributeId: id, DataType: type, Issuer: issuer },
      ...values.map((value) => el('context:AttributeValue', {}, value)),
    );
  const section = (name: Category): XmlElement =>
    el(`context:${name}`, {}, ...request.filter(({ category }) => category === name).map(write));
  return el('context:Request', {}, ...CATEGORIES.map(section));
}

export function readRequest(element: XmlElement): XacmlRequest {
  expectName(element, 'context:Request');
  return CATEGORIES.flatMap((category) =>
    childrenOf(element, `context:${category}`).flatMap((section) =>
      childrenOf(section, 'context:Attribute').map((item) => ({
        category,
        subjectCategory:
          category === 'Subject'
            ? (optionalAttribute(section, 'SubjectCategory') ?? ACCESS_SUBJECT)
            : undefined,
        id: attribute(item, 'AttributeId'),
        type: attribute(item, 'DataType'),
        issuer: optionalAttribute(item, 'Issuer'),
        values: childrenOf(item, 'context:AttributeValue').map(rawTextOf),
      })),
    ),
  );
}
