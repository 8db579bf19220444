const V1 = 'urn:oasis:names:tc:xacml:1.0';

export const FUNCTION = `${V1}:function:`;
export const XSD = 'http://www.w3.org/2001/XMLSchema#';
export const FIRST_APPLICABLE = `${V1}:rule-combining-algorithm:first-applicable`;
export const ACCESS_SUBJECT = `${V1}:subject-category:access-subject`;

export const ATTRIBUTE_ID = {
  subject: `${V1}:subject:subject-id`,
  resource: `${V1}:resource:resource-id`,
  /** From the hierarchical resource profile. */
  ancestorOrSelf: 'urn:oasis:names:tc:xacml:2.0:resource:resource-ancestor-or-self',
  ancestor: 'urn:oasis:names:tc:xacml:2.0:resource:resource-ancestor',
  parent: 'urn:oasis:names:tc:xacml:2.0:resource:resource-parent',
  /** From the PIP: the names that offices give a key. */
  person: 'urn:procura:subject:person',
  group: 'urn:procura:subject:group',
  action: `${V1}:action:action-id`,
  now: `${V1}:environment:current-dateTime`,
} as const;

export const STATUS = {
  ok: `${V1}:status:ok`,
  missingAttribute: `${V1}:status:missing-attribute`,
  syntaxError: `${V1}:status:syntax-error`,
  processingError: `${V1}:status:processing-error`,
} as const;

export const CATEGORIES = ['Subject', 'Resource', 'Action', 'Environment'] as const;
export type Category = (typeof CATEGORIES)[number];
