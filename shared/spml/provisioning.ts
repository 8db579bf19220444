import type { SoapMessage } from '../ws/security.ts';
import { isoTime, parseIsoTime } from '../time.ts';
import {
  attribute,
  badXml,
  child,
  childrenOf,
  el,
  expectName,
  is,
  onlyChild,
  optionalAttribute,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { expandName, NS } from '../xml/namespaces.ts';
import { newId } from '../xml/signature.ts';

export const SPML_PATH = '/spml';

export const SPML_ACTION = {
  add: `${NS.spml}:add`,
  delete: `${NS.spml}:delete`,
  updates: `${NS.updates}:updates`,
} as const;

const TARGET = { branches: 'branches', lpap: 'lpap' };

/** One step in the PAP's history. With no policy, it is a removal. */
export interface PolicyChange {
  readonly id: string;
  readonly sequence: number;
  readonly time: number;
  readonly policy?: XmlElement;
}

/** A PEP's word to the PDP: the address that it guards, what lies there, and how far its LPAP has got. */
export interface Registration {
  readonly address: string;
  readonly resources: readonly string[];
  readonly position: number;
}

/** SPML's open content. It is unqualified, as the schema that we validate against demands. */
const [CHANGE, BRANCH] = [expandName('change'), expandName('branch')];

function count(element: XmlElement, name: string): number {
  const text = attribute(element, name);
  if (!/^\d{1,15}$/.test(text)) throw badXml(`The attribute ${name} must be a whole number.`);
  return Number(text);
}

function message(
  action: string,
  name: `${'spml' | 'updates'}:${string}`,
  attributes: Record<string, string | number>,
  ...parts: XmlElement[]
): SoapMessage {
  return { action, body: el(name, { requestID: newId(), ...attributes }, ...parts) };
}

export function writeRegistration({ address, resources, position }: Registration): SoapMessage {
  const data = el(BRANCH, { position }, ...resources.map((resource) => el('pc:Resource', {}, resource)));
  const id = el('spml:psoID', { ID: address, targetID: TARGET.branches });
  return message(
    SPML_ACTION.add,
    'spml:addRequest',
    { targetID: TARGET.branches, returnData: 'identifier' },
    id,
    el('spml:data', {}, data),
  );
}

export function readRegistration(body: XmlElement): Registration {
  const data = child(expectName(body, 'spml:addRequest'), 'spml:data', BRANCH);
  return {
    address: attribute(child(body, 'spml:psoID'), 'ID'),
    resources: childrenOf(data, 'pc:Resource').map((resource) => textOf(resource)),
    position: count(data, 'position'),
  };
}

function changeElement({ sequence, time, policy }: PolicyChange, after?: number): XmlElement {
  return el(CHANGE, { sequence, after, time: isoTime(time) }, policy);
}

function readChange(id: XmlElement, change: XmlElement): PolicyChange {
  return {
    id: attribute(id, 'ID'),
    sequence: count(change, 'sequence'),
    time: parseIsoTime(attribute(change, 'time')),
    policy: childrenOf(change).length > 0 ? onlyChild(change) : undefined,
  };
}

/** Pushes a change to an LPAP that should already have everything up to `after`. */
export function writePush(change: PolicyChange, after: number): SoapMessage {
  const id = el('spml:psoID', { ID: change.id, targetID: TARGET.lpap });
  if (!change.policy)
    return message(SPML_ACTION.delete, 'spml:deleteRequest', {}, changeElement(change, after), id);
  const data = el('spml:data', {}, changeElement(change, after));
  return message(
    SPML_ACTION.add,
    'spml:addRequest',
    { targetID: TARGET.lpap, returnData: 'identifier' },
    id,
    data,
  );
}

export function readPush(body: XmlElement): { change: PolicyChange; after: number } {
  const change = is(body, 'spml:deleteRequest') ? child(body, CHANGE) : child(body, 'spml:data', CHANGE);
  return { change: readChange(child(body, 'spml:psoID'), change), after: count(change, 'after') };
}

function responseTo(
  { action, body }: SoapMessage,
  attributes: Record<string, string | number>,
  ...parts: XmlElement[]
): SoapMessage {
  const name = {
    namespace: body.namespace,
    prefix: body.prefix,
    name: body.name.replace(/Request$/, 'Response'),
  };
  const head = { status: 'success', requestID: optionalAttribute(body, 'requestID'), ...attributes };
  return { action: `${action}Response`, body: el(name, head, ...parts) };
}

export function writeSuccess(request: SoapMessage): SoapMessage {
  return responseTo(request, {});
}

export function requireSuccess(response: XmlElement): void {
  const status = attribute(response, 'status');
  if (status !== 'success') throw badXml(`The SPML request ended in status ${status}.`);
}

/** Asks for the changes to one branch's policies since a position, which serves as the updates token. */
export function writeUpdatesRequest(position: number): SoapMessage {
  return message(SPML_ACTION.updates, 'updates:updatesRequest', { token: position });
}

export function readUpdatesRequest(body: XmlElement): number {
  return count(expectName(body, 'updates:updatesRequest'), 'token');
}

/** One page of changes. `position` is where the next page starts; an unmoved one means that there is no more. */
export interface Updates {
  readonly changes: readonly PolicyChange[];
  readonly position: number;
}

export function writeUpdates(request: SoapMessage, { changes, position }: Updates): SoapMessage {
  const updates = changes.map((change) =>
    el(
      'updates:update',
      { timestamp: isoTime(change.time), updateKind: change.policy ? 'add' : 'delete' },
      changeElement(change),
      el('updates:psoID', { ID: change.id, targetID: TARGET.lpap }),
    ),
  );
  return responseTo(request, { token: position }, ...updates);
}

export function readUpdates(body: XmlElement): Updates {
  requireSuccess(expectName(body, 'updates:updatesResponse'));
  const changes = childrenOf(body, 'updates:update').map((update) =>
    readChange(child(update, 'updates:psoID'), child(update, CHANGE)),
  );
  return { changes, position: count(body, 'token') };
}
