import { checkShape } from '../../base/json.ts';
import { isoTime, parseIsoTime, SECOND } from '../../base/time.ts';
import { type RequestedAccess, requestedAccessSchema } from '../../organisation/request.ts';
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
} from '../../xml/element.ts';

export function writeRequestedAccess({
  actions,
  duration,
  startsAt,
  delegable,
  reason,
  extends: extended,
}: RequestedAccess): XmlElement {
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

export function readRequestedAccess(claims: XmlElement, resource: string): RequestedAccess {
  const startsAt = optionalAttribute(claims, 'StartsAt');
  const requested = {
    startsAt: startsAt === undefined ? undefined : parseIsoTime(startsAt),
    resource,
    extends: optionalAttribute(claims, 'Extends'),
    actions: childrenOf(expectName(claims, 'pc:Wish'), 'pc:Action').map((action) => textOf(action)),
    duration: Number(attribute(claims, 'Seconds')) * SECOND,
    delegable: optionalAttribute(claims, 'Delegable') === 'true',
    reason: rawTextOf(child(claims, 'pc:Reason')),
  };
  return checkShape(requestedAccessSchema, requested, 'The request');
}
