import { type Attention, WARNING_PERIOD } from '../../shared/api/admin/operations/services.ts';
import { flatMapInTurns } from '../../shared/base/event-loop.ts';
import { listInWords } from '../../shared/base/text.ts';
import { describeDuration } from '../../shared/base/time.ts';
import { resourceTyped } from '../../shared/organisation/administration.ts';
import { rightsOf } from '../../shared/organisation/downstream.ts';
import { isAppointment, isStanding, namesIn } from '../../shared/organisation/grants.ts';
import type { AccessRequest } from '../../shared/organisation/request.ts';
import { Router } from '../../shared/organisation/routing.ts';
import { idOfRule } from '../../shared/organisation/rules.ts';
import type { AccessState } from '../../shared/organisation/state.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import { includesRight } from '../../shared/spki/right.ts';
import { termsOf } from '../../shared/spki/subject.ts';
import type { Authority } from '../gct/authority.ts';
import { readRequests } from './requests/table.ts';

function endingAppointments(accessState: AccessState, renewals: readonly AccessRequest[]): Attention[] {
  const { people } = accessState;
  const { store, at } = people;
  const appointments = store.grants.filter(
    (signed) => isAppointment(accessState, signed) && isStanding(accessState, signed),
  );
  const ending = appointments.filter(({ cert }) => cert.period.notAfter <= at + WARNING_PERIOD);
  return ending.flatMap((signed): Attention[] => {
    const { subject, period, hash } = signed.cert;
    const ids = termsOf(subject).flatMap(namesIn);
    const [right] = rightsOf(signed.cert);
    const isRenewed = ({ cert: other }: SignedCert): boolean =>
      other.period.notAfter > period.notAfter &&
      termsOf(other.subject).flatMap(namesIn).join() === ids.join() &&
      rightsOf(other).some((each) => right && includesRight(each, right));
    if (!right || appointments.some(isRenewed)) return [];
    const who = ids.map((id) =>
      people.person(id) ? `${people.person(id)?.name} (${people.handleOf(id)})` : people.handleOf(id),
    );
    const asked = renewals.find((request) => request.extends === hash);
    const command = [
      `procura admin appoint ${ids.map((id) => people.handleOf(id)).join()} ${resourceTyped(right.resource)}`,
      ...(right.actions.join() === 'read,write' ? [] : [`--actions ${right.actions.join()}`]),
      ...(subject.kind === 'threshold' ? [`--needed ${subject.k}`] : []),
    ].join(' ');
    const wish = asked
      ? ` They ask for ${describeDuration(asked.duration)} more${asked.reason && `: “${asked.reason}”`}.`
      : '';
    const message = `The appointment of ${listInWords(who)} ends, with all that they gave.${wish} Renew it: ${command}`;
    return [{ kind: 'appointments_ending', until: period.notAfter, message }];
  });
}

function unapprovableRules(accessState: AccessState): Promise<Attention[]> {
  const { people, rules } = accessState;
  const router = new Router(accessState);
  return flatMapInTurns(rules, (rule): Attention[] => {
    const { able, needed } = router.approversUnder(rule, rule);
    if (able.length >= needed) return [];
    const approvers = listInWords(rule.approvers.map((id) => people.handleOf(id)));
    const message = `Nobody can approve under rule ${idOfRule(people.office, rule)}, for ${rule.resource}: too few of ${approvers} have joined and hold the right. Appoint them, or change the rule.`;
    return [{ kind: 'rules_with_no_approver', message }];
  });
}

/** What at an office needs an administrator. */
export async function attentionAt(
  authority: Pick<Authority, 'accessState' | 'host'>,
  awaited: readonly string[],
): Promise<Attention[]> {
  const accessState = authority.accessState();
  const waiting = await readRequests(authority.host.db, { status: 'waiting' }, accessState.people.at);
  return [
    ...endingAppointments(
      accessState,
      waiting.filter(({ isRenewal, status }) => isRenewal && status === 'waiting'),
    ),
    ...(await unapprovableRules(accessState)),
    ...awaited.map((name): Attention => ({
      kind: 'copies_awaited',
      message: `Since its restore it has not heard from ${name}, and renews no names until it has. Start that service, or retire it.`,
    })),
  ];
}
