import { append } from '../../shared/base/collections.ts';
import { rightsOf } from '../../shared/organisation/downstream.ts';
import { ENDED_BECAUSE, jointGrantsOf } from '../../shared/organisation/endings.ts';
import { isAppointment, isStanding } from '../../shared/organisation/grants.ts';
import type { People } from '../../shared/organisation/people.ts';
import { powerOf } from '../../shared/organisation/power.ts';
import type { AccessRequest, Held } from '../../shared/organisation/request.ts';
import type { SignedCert } from '../../shared/spki/bundle.ts';
import type { HashId } from '../../shared/spki/hash.ts';
import type { KeyId } from '../../shared/spki/key.ts';
import { includesRight, rightTag } from '../../shared/spki/right.ts';
import { termId } from '../../shared/spki/subject.ts';
import type { VerifiedCrl } from '../../shared/spki/verify.ts';
import type { Ending } from '../../shared/ui/views.ts';
import { explainMiss } from '../access/ending.ts';
import type { Presenter } from '../presenter.ts';
import type { WalletCerts } from '../wallet.ts';

/** With these, the office ends a cert and not the access. */
const WENT_ON: readonly string[] = [
  ENDED_BECAUSE.adopted,
  ENDED_BECAUSE.extended,
  ENDED_BECAUSE.handedOver,
  ENDED_BECAUSE.rescheduled,
];

/** What a giver's own right says of a grant: who stands above it, or how that right ended. */
interface Source {
  readonly above: readonly KeyId[];
  readonly ending?: Ending;
}

/** Says whether what a request was granted is over. It reads the certs once, and searches once for each giver and right. */
export class RequestEndings {
  private readonly wallet: WalletCerts;
  private readonly presenter: Presenter;
  private readonly people: People;
  private readonly successors = new Map<HashId, HashId[]>();
  private readonly byRequest = new Map<string, HashId[]>();
  private readonly sources = new Map<string, Source>();

  constructor(wallet: WalletCerts, presenter: Presenter) {
    this.wallet = wallet;
    this.presenter = presenter;
    this.people = wallet.people();
    for (const { id, content } of this.people.records.all('terms')) {
      if (content.continues) append(this.successors, content.continues, id);
      if (content.request) append(this.byRequest, content.request, id);
    }
  }

  /** The certs that carry a request's grant now, after every extension, re-issue and hand-over. */
  private latestCerts({ id, approvals }: AccessRequest): SignedCert[] {
    const { people, successors } = this;
    const { store } = people;
    const approved = approvals.flatMap(({ cert: hash }) => {
      const signed = store.get(hash);
      return (signed && jointGrantsOf(people, signed)[0]?.cert.hash) ?? hash;
    });
    const line = new Set(this.byRequest.get(id) ?? approved);
    for (const hash of line) for (const next of successors.get(hash) ?? []) line.add(next);
    const latest = [...line].flatMap((hash) => (successors.has(hash) ? [] : (store.get(hash) ?? [])));
    // After a hand-over the head's own team lingers, and gives nothing.
    const isHandedOver = ({ cert }: SignedCert): boolean =>
      cert.kind === 'name' && cert.issuer === people.office;
    const held = [...line].flatMap((hash) => store.get(hash) ?? []).some(isHandedOver);
    return held ? latest.filter((signed) => !approved.includes(signed.cert.hash)) : latest;
  }

  private sourceOf({ cert }: SignedCert): Source {
    const { wallet, people, sources } = this;
    const [right] = rightsOf(cert);
    const id = [cert.issuer, right?.resource, right?.actions].join(' ');
    const known = sources.get(id);
    if (known) return known;
    // The office ends its own grants and joint ones itself, when their source goes.
    if (!right || !people.nameSpace.ownerOf(cert.issuer)) return { above: [wallet.root] };
    const power = powerOf(wallet.store, wallet.root, cert.issuer, right, { at: people.at, jointly: true });
    const query = wallet.query(rightTag(right), { subject: cert.issuer, delegable: true });
    const ending = power ? undefined : explainMiss(wallet, this.presenter, wallet.store, query).ending;
    const source = {
      above: [wallet.root, ...(power?.certs ?? []).map((above) => above.cert.issuer)],
      ending: ending?.kind === 'expired' || ending?.kind === 'revoked' ? ending : undefined,
    };
    sources.set(id, source);
    return source;
  }

  private endingOf(signed: SignedCert): Ending | undefined {
    const { people } = this;
    const { cert } = signed;
    const { notAfter } = cert.period;
    const lists = people.store.revocations.naming(cert);
    const expiry = notAfter < people.at ? { kind: 'expired' as const, at: notAfter } : undefined;
    if (lists.length === 0) return expiry ?? this.sourceOf(signed).ending;
    const { above, ending } = this.sourceOf(signed);
    const giver = people.nameSpace.ownerOf(cert.issuer)?.person;
    const isOffices = ({ revoker }: VerifiedCrl): boolean => revoker === people.office;
    const counts = (list: VerifiedCrl): boolean =>
      isOffices(list) ||
      [cert.issuer, ...above].includes(list.revoker) ||
      (giver !== undefined && people.nameSpace.ownerOf(list.revoker)?.person === giver);
    const [revocation] = lists
      .filter((list) => counts(list) && (list.crl.date ?? 0) <= notAfter)
      .sort((a, b) => (a.crl.date ?? 0) - (b.crl.date ?? 0) || Number(isOffices(a)) - Number(isOffices(b)));
    if (!revocation) return expiry ?? ending;
    // What took its place is no longer this wallet's business.
    if (isOffices(revocation) && WENT_ON.includes(revocation.crl.comment ?? '')) return expiry;
    return this.presenter.ending({ reason: 'revoked', signed, revocation });
  }

  /** An administrator answers a head's request with an appointment, which does not name the request. */
  private appointments(requester: string, granted: Held): SignedCert[] {
    const certState = this.wallet.certState();
    const all = this.people.store
      .about(termId(this.people.term(requester)))
      .filter(
        (signed) =>
          signed.cert.period.notAfter >= granted.until &&
          isAppointment(certState, signed) &&
          rightsOf(signed.cert).some((right) => includesRight(right, granted)),
      );
    const standing = all.filter((signed) => isStanding(certState, signed));
    return standing.length > 0 ? standing : all;
  }

  of(request: AccessRequest): Ending | undefined {
    const { granted, isRenewal, requester } = request;
    if (!granted) return undefined;
    const certs = isRenewal ? this.appointments(requester, granted) : this.latestCerts(request);
    // Certs are cleared away long after they end, and the request stays.
    if (certs.length === 0)
      return granted.until < this.people.at ? { kind: 'expired', at: granted.until } : undefined;
    const endings = certs.map((signed) => this.endingOf(signed));
    return endings.includes(undefined) ? undefined : endings.sort((a, b) => (b?.at ?? 0) - (a?.at ?? 0))[0];
  }
}
