import { el, type XmlElement } from '../xml/element.ts';
import { ATTRIBUTE_ID, type Category, FIRST_APPLICABLE, FUNCTION, XSD } from './identifiers.ts';
import type { Effect } from './result.ts';

/** A policy of one rule: these subjects may, or may not, do these actions here. */
export interface SimplePolicy {
  readonly id: string;
  readonly description: string;
  readonly effect: Effect;
  /** Key hashes. Left out, it is about everyone. */
  readonly subjects?: readonly string[];
  /** In place of `subjects`: groups of any office. */
  readonly groups?: readonly string[];
  /** Beside `groups`: people, by the names that their offices give them. */
  readonly people?: readonly string[];
  readonly resource: string;
  /** `subtree`, the default, covers everything below the resource too. */
  readonly scope?: 'subtree' | 'exact';
  /** Left out, it is about every action. */
  readonly actions?: readonly string[];
}

export function attributeValue(type: string, text: string): XmlElement {
  return el('xacml:AttributeValue', { DataType: XSD + type }, text);
}

export function designator(category: Category, id: string, type: string): XmlElement {
  return el(`xacml:${category}AttributeDesignator`, { AttributeId: id, DataType: XSD + type });
}

function anyOf(
  category: Category,
  id: string,
  type: string,
  values: readonly string[] | undefined,
): XmlElement | undefined {
  const match = (value: string): XmlElement =>
    el(
      `xacml:${category}Match`,
      { MatchId: `${FUNCTION}${type}-equal` },
      attributeValue(type, value),
      designator(category, id, type),
    );
  return (
    values &&
    el(`xacml:${category}s`, {}, ...values.map((value) => el(`xacml:${category}`, {}, match(value))))
  );
}

function namedSubjects({ groups, people }: SimplePolicy): XmlElement | undefined {
  const lists = [
    anyOf('Subject', ATTRIBUTE_ID.group, 'string', groups),
    anyOf('Subject', ATTRIBUTE_ID.person, 'string', people),
  ];
  return (groups ?? people) && el('xacml:Subjects', {}, ...lists.flatMap((each) => each?.children ?? []));
}

export function writeSimplePolicy(
  policy: SimplePolicy,
  extra: { condition?: XmlElement; parameters?: XmlElement } = {},
): XmlElement {
  const resourceId = policy.scope === 'exact' ? ATTRIBUTE_ID.resource : ATTRIBUTE_ID.ancestorOrSelf;
  return el(
    'xacml:Policy',
    { PolicyId: policy.id, RuleCombiningAlgId: FIRST_APPLICABLE },
    el('xacml:Description', {}, policy.description),
    el(
      'xacml:Target',
      {},
      anyOf('Subject', ATTRIBUTE_ID.subject, 'string', policy.subjects) ?? namedSubjects(policy),
      anyOf('Resource', resourceId, 'anyURI', [policy.resource]),
    ),
    extra.parameters,
    el(
      'xacml:Rule',
      { RuleId: policy.effect.toLowerCase(), Effect: policy.effect },
      el('xacml:Target', {}, anyOf('Action', ATTRIBUTE_ID.action, 'string', policy.actions)),
      extra.condition && el('xacml:Condition', {}, extra.condition),
    ),
  );
}
