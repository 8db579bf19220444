import { unique } from '../base/collections.ts';
import { orFault, ProcuraError } from '../base/errors.ts';
import { descendantsOrSelf, is, textOf, type XmlElement } from '../xml/element.ts';
import { parseXml } from '../xml/parse.ts';
import { type Decider, onlyOneApplicable } from './combine.ts';
import { ATTRIBUTE_ID, STATUS } from './identifiers.ts';
import { compilePolicy, faulty } from './policy.ts';
import { link } from './references.ts';
import { atTime, readRequest, type RequestAttribute, valuesOf, type XacmlRequest } from './request.ts';
import { orIndeterminate, type Result } from './result.ts';
import { PolicyError } from './syntax.ts';
import { toVersion2 } from './upgrade.ts';

/** A policy file, and its name for messages. */
export interface PolicySource {
  readonly name: string;
  readonly bytes: Buffer;
}

/** A decision from files alone, as an administrator tests a policy. */
export interface Evaluation {
  readonly request: Buffer;
  readonly policies: readonly PolicySource[];
  /** Policies that count only where another refers to them. */
  readonly references?: readonly PolicySource[];
  /** Requests whose subjects' attributes stand in for a PIP's, for the subject with the same id. */
  readonly pip?: readonly XacmlRequest[];
  /** The resources that a scope of Children or Descendants can reach, beside those that the policies name. */
  readonly resources?: readonly string[];
  readonly now: number;
}

const SCOPE_IDS = ['1.0', '2.0'].map((version) => `urn:oasis:names:tc:xacml:${version}:resource:scope`);

export function readPolicyFile(bytes: Buffer): XmlElement {
  return toVersion2(parseXml(bytes, { lines: true }));
}

function withPip(request: XacmlRequest, pip: readonly XacmlRequest[]): XacmlRequest {
  const subjects = valuesOf(request, ATTRIBUTE_ID.subject);
  const isNew = ({ category, id }: RequestAttribute): boolean =>
    category === 'Subject' && !request.attributes.some((item) => item.id === id);
  const known = pip.filter((entry) =>
    valuesOf(entry, ATTRIBUTE_ID.subject).some((id) => subjects.includes(id)),
  );
  return {
    ...request,
    attributes: [...request.attributes, ...known.flatMap(({ attributes }) => attributes.filter(isNew))],
  };
}

function resourcesNamedIn(policy: XmlElement): string[] {
  return [...descendantsOrSelf(policy)]
    .filter((element) => is(element, 'xacml:ResourceMatch'))
    .flatMap((match) => orFault(() => textOf(match, 'xacml:AttributeValue')))
    .filter((text) => typeof text === 'string');
}

/** A request with a scope is one for its resource, and one for each that lies below it by `/` or `:`. */
function inScope(
  request: XacmlRequest,
  known: () => string[],
): [string | undefined, XacmlRequest][] | undefined {
  const [scope = 'Immediate'] = valuesOf(request, ...SCOPE_IDS).map((text) => text.trim());
  const [top] = valuesOf(request, ATTRIBUTE_ID.resource).map((text) => text.trim());
  if (scope === 'Immediate') return [[undefined, request]];
  if (top === undefined || (scope !== 'Children' && scope !== 'Descendants')) return undefined;
  const stem = top.replace(/[/:]$/, '');
  const below = unique(known())
    .filter((id) => id.startsWith(stem) && /^[/:]./.test(id.slice(stem.length)))
    .map((id) => ({ id, depth: id.slice(stem.length).split(/[/:]/).filter(Boolean).length }))
    .filter(({ depth }) => scope === 'Descendants' || depth === 1)
    .sort((a, b) => a.depth - b.depth);
  return [top, ...below.map(({ id }) => id)].map((id) => {
    const attributes = request.attributes
      .filter((item) => !SCOPE_IDS.includes(item.id))
      .map((item) => (item.id === ATTRIBUTE_ID.resource ? { ...item, values: [id] } : item));
    return [id, { ...request, attributes }];
  });
}

/** Always has an answer: a faulty request or policy gives an Indeterminate. Several policies combine as only-one-applicable. */
export function evaluate({ references = [], pip = [], resources = [], ...evaluation }: Evaluation): Result[] {
  const written = orFault(() => readRequest(parseXml(evaluation.request)));
  if (written instanceof ProcuraError)
    return [
      { decision: 'Indeterminate', status: STATUS.syntaxError, message: `The request: ${written.message}` },
    ];

  const [tops, others] = [evaluation.policies, references].map((sources) =>
    sources.map(({ bytes }) => orFault(() => readPolicyFile(bytes))),
  );
  const library = [...(tops ?? []), ...(others ?? [])].filter(
    (read): read is XmlElement => !(read instanceof ProcuraError),
  );
  const deciders = (tops ?? []).map((top, index): Decider => {
    const policy =
      top instanceof ProcuraError
        ? top
        : orFault(() => {
            const { element, referenced } = link(top, library);
            return compilePolicy(element, referenced);
          });
    if (!(policy instanceof ProcuraError)) return policy;
    return faulty(
      policy instanceof PolicyError ? policy.status : STATUS.syntaxError,
      `${evaluation.policies[index]?.name}: ${policy.message}`,
    );
  });

  const request = atTime(withPip(written, pip), evaluation.now);
  const requests = inScope(request, () => [...resources, ...library.flatMap(resourcesNamedIn)]);
  if (!requests)
    return [
      {
        decision: 'Indeterminate',
        status: STATUS.processingError,
        message: 'A scope must be Immediate, Children or Descendants, of one resource-id.',
      },
    ];
  return requests.map(([resourceId, each]) => ({
    ...orIndeterminate(() => onlyOneApplicable(deciders, each)),
    resourceId,
  }));
}
