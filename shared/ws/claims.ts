import { checkShape } from '../json.ts';
import { type Wish, wishSchema } from '../office/request.ts';
import type { Sexp } from '../sexp/sexp.ts';
import type { PublicKey } from '../spki/key.ts';
import type { Dependency } from '../spki/revocations.ts';
import { isoTime, parseIsoTime, SECOND } from '../time.ts';
import {
  attribute,
  child,
  childrenOf,
  el,
  expectName,
  optionalAttribute,
  rawTextOf,
  textOf,
  type XmlElement,
} from '../xml/element.ts';
import { keyInfo, readKeyInfo } from '../xml/tokens.ts';

/** "This key showed these certs for this action": what a PEP asks its GCT to judge. */
export interface Presentation {
  readonly subject: PublicKey;
  readonly resource: string;
  readonly action: string;
  readonly chain: readonly Sexp[];
}

export function writePresentation({ subject, action, chain }: Presentation): XmlElement {
  return el('pc:Presentation', { Action: action }, keyInfo(subject.sexp, ...chain));
}

export function readPresentation(claims: XmlElement, resource: string): Presentation {
  const { key, rest } = readKeyInfo(expectName(claims, 'pc:Presentation'));
  return { subject: key, resource, action: attribute(claims, 'Action'), chain: rest };
}

export function writeWish({
  actions,
  duration,
  startsAt,
  delegable,
  reason,
  extends: extended,
}: Wish): XmlElement {
  return el(
    'pc:Wish',
    {
      Seconds: Math.round(duration / SECOND),
      StartsAt: startsAt && isoTime(startsAt),
      Delegable: String(delegable),
      Extends: extended,
    },
    ...actions.map((action) => el('pc:Action', {}, action)),
    el('pc:Reason', {}, reason),
  );
}

export function readWish(claims: XmlElement, resource: string): Wish {
  const startsAt = optionalAttribute(claims, 'StartsAt');
  const wish = {
    startsAt: startsAt === undefined ? undefined : parseIsoTime(startsAt),
    resource,
    extends: optionalAttribute(claims, 'Extends'),
    actions: childrenOf(expectName(claims, 'pc:Wish'), 'pc:Action').map((action) => textOf(action)),
    duration: Number(attribute(claims, 'Seconds')) * SECOND,
    delegable: optionalAttribute(claims, 'Delegable') === 'true',
    reason: rawTextOf(child(claims, 'pc:Reason')),
  };
  return checkShape(wishSchema, wish, 'The request');
}

/** A dependency as one value: the cert's hash, then the keys that can revoke it. */
export function dependencyText({ cert, revokers }: Dependency): string {
  return [cert, ...revokers].join(' ');
}

export function readDependency(text: string): Dependency {
  const [cert = '', ...revokers] = text.trim().split(/\s+/);
  return { cert, revokers };
}
