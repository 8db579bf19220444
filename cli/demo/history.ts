import {
  type Folder,
  OFFERED_TEAMS,
  publishDepartment,
  REASONS,
  staffOf,
  TEAMS,
} from '../../services/demo/department.ts';
import { type DemoPerson, READ_WRITE } from '../../services/demo/plan.ts';
import { ADMIN_INVITE, type Invited, type NewPerson } from '../../shared/api/admin/operations/people.ts';
import { chunked } from '../../shared/base/collections.ts';
import { DAY, HOUR, MINUTE } from '../../shared/base/time.ts';
import { readInvitation } from '../../shared/files/invitation.ts';
import { JSON_LIMITS } from '../../shared/http/client.ts';
import { readAll } from '../../shared/http/digest.ts';
import { periodFrom } from '../../shared/spki/period.ts';
import type { Subject } from '../../shared/spki/subject.ts';
import type { VerifiedCert } from '../../shared/spki/verify.ts';
import { refreshCatalogues } from '../../wallet/access/catalogue.ts';
import { reach } from '../../wallet/access/challenge.ts';
import { sendRound } from '../../wallet/access/http-round.ts';
import { signGrant } from '../../wallet/giving/delegate.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { offerTeam } from '../../wallet/giving/team-offers.ts';
import { addMembers, teamTerm } from '../../wallet/giving/teams.ts';
import { listForReview } from '../../wallet/giving/tree.ts';
import { refreshUsage } from '../../wallet/giving/usage.ts';
import { enrolDevice } from '../../wallet/identity/join.ts';
import { comment } from '../../wallet/office/comments.ts';
import { approve, refuse } from '../../wallet/office/inbox.ts';
import { collectNotices } from '../../wallet/office/notices.ts';
import { ask } from '../../wallet/office/requests.ts';
import { publish, sync } from '../../wallet/office/sync.ts';
import { askToJoin } from '../../wallet/office/teams.ts';
import type { Wallet } from '../../wallet/wallet.ts';
import type { Past, Stage } from './stage.ts';

/** How long ago the lived-in company was founded. */
const HISTORY = 84 * DAY;

export const COMPANY_SIZE = 40;

/** Of the grants from the first day, some have ended, some are about to, and most go on. */
const FIRST_GRANTS = [120, 86, 150, 30, 100, 170, 89].map((days) => days * DAY);
const AT_ONCE = 12;
const BUSY_DAYS_AGO = [61, 33, 19, 10];
const WAITING_FOR = [9 * DAY, 6 * DAY, 2 * DAY, DAY, 5 * HOUR, 3 * HOUR, HOUR, 20 * MINUTE, 5 * MINUTE];

/** The items in turn, without end. */
function nth<T>(items: readonly T[], index: number): T {
  return items[index % items.length] as T;
}

/** Services then pass on the news of several people together. */
async function severalAtOnce<T, U>(items: readonly T[], work: (item: T) => Promise<U>): Promise<U[]> {
  const results: U[] = [];
  for (const some of chunked(items, AT_ONCE)) results.push(...(await Promise.all(some.map(work))));
  return results;
}

/** Reads a file, and keeps no copy. */
async function visit(wallet: Wallet, url: string): Promise<void> {
  const { result } = await reach(wallet, {
    resource: wallet.resourceAt(url),
    action: 'read',
    url,
    send: (to, answer) => sendRound(wallet.sender, to, { method: 'GET' }, answer),
  });
  await readAll(result.body, JSON_LIMITS.reply);
}

/** Carla's department through some months. Every step is a real one, by a real wallet, under a clock that starts in the past. */
class History {
  private readonly carla: Wallet;
  private readonly staff: readonly Wallet[];
  private readonly folders: readonly Folder[];
  private asked = 0;

  constructor(carla: Wallet, staff: readonly Wallet[], folders: readonly Folder[]) {
    this.carla = carla;
    this.staff = staff;
    this.folders = folders;
  }

  /** The first folders go with the teams, and the others to one person at a time. */
  private ownFolder(person: number, turn = 0): Folder {
    return nth(this.folders.slice(TEAMS.length), person * 3 + turn);
  }

  async giveOnFirstDay(): Promise<void> {
    const { carla, staff, folders } = this;
    const handles = staff.map(({ profile }) => profile.person.handle);
    await addMembers(
      carla,
      handles.map((person, index) => ({ team: nth(TEAMS, index), person })),
    );
    const give = (
      subject: Subject,
      { resource }: Folder,
      actions: string[],
      duration: number,
    ): Promise<VerifiedCert> =>
      signGrant(carla, subject, { resource, actions }, periodFrom(carla.now(), duration), false);
    const certs: VerifiedCert[] = [];
    for (const [index, team] of TEAMS.entries())
      certs.push(await give(teamTerm(carla, team), nth(folders, index), READ_WRITE, 170 * DAY));
    for (const [index, handle] of handles.entries())
      certs.push(
        await give(
          carla.people().term(handle),
          this.ownFolder(index),
          index % 3 ? ['read'] : READ_WRITE,
          nth(FIRST_GRANTS, index),
        ),
      );
    await publish(carla, { certs });
    for (const { team, description } of OFFERED_TEAMS)
      await offerTeam(carla, team, { longest: 90 * DAY, description });
  }

  /** Someone from another team asks to join one that is on offer, and has a question to answer. */
  async askToJoin(): Promise<void> {
    const [wallet] = this.staff;
    if (!wallet || this.staff.length < TEAMS.length) return;
    await sync(wallet);
    const { id } = await askToJoin(wallet, nth(OFFERED_TEAMS, 0).team, {
      duration: 30 * DAY,
      reason: nth(REASONS, 2),
    });
    await sync(this.carla);
    await comment(this.carla, id, 'Is your diving medical still valid?');
    await comment(wallet, id, 'Yes, it was renewed last month.');
  }

  /** Each call is another person's wish, for a folder that they were not given. */
  async ask(): Promise<{ id: string; wallet: Wallet; folder: Folder }> {
    const turn = this.asked++;
    // Bruno comes last, and his next request is the story's.
    const person = (turn * 7) % Math.max(1, this.staff.length - 1);
    const [wallet, folder] = [nth(this.staff, person), this.ownFolder(person, 1 + (turn % 11))];
    const { id } = await ask(wallet, {
      resource: folder.resource,
      actions: turn % 4 ? ['read'] : READ_WRITE,
      duration: nth([30, 7, 14, 30, 3], turn) * DAY,
      reason: nth(REASONS, turn),
    });
    return { id, wallet, folder };
  }

  /** Some ask and are answered, and some use what they have. Every fifth person never does. */
  async workOneDay(day: number): Promise<void> {
    const { carla, staff } = this;
    const asked = await severalAtOnce(staff.slice(0, Math.ceil(staff.length / 10)), () => this.ask());
    const uses: [Wallet, Folder][] = [];
    await sync(carla);
    for (const [index, { id, wallet, folder }] of asked.entries()) {
      const isRefused = (index + day) % 5 === 4;
      await (isRefused
        ? refuse(carla, id, 'The summary in the shared report should do.')
        : approve(carla, id));
      if (!isRefused && index % 3 !== 2) uses.push([wallet, folder]);
    }
    for (const [index, wallet] of staff.entries()) {
      if (index % BUSY_DAYS_AGO.length !== day || index % 5 === 4) continue;
      const usesOwn = nth(FIRST_GRANTS, index) > HISTORY && index % 3 > 0;
      uses.push([wallet, usesOwn ? this.ownFolder(index) : nth(this.folders, index % TEAMS.length)]);
    }
    await severalAtOnce(uses, ([wallet, { file }]) => visit(wallet, file));
  }

  async takeOneBack(): Promise<void> {
    const unused = (await listForReview(this.carla)).find(
      ({ to, lastUsed }) => to.kind === 'person' && !lastUsed,
    );
    if (unused) await revoke(this.carla, [unused.id], 'The project has ended.');
  }
}

async function enrol(stage: Stage, people: readonly NewPerson[]): Promise<Wallet[]> {
  const invited: Invited[] = [];
  await stage.organisation.administer(async (client) => {
    for (const some of chunked(people, 100))
      invited.push(
        ...(await client.call(client.service('office'), ADMIN_INVITE, { people: some, again: false })),
      );
  });
  // Each wallet syncs when its owner first needs it to.
  return severalAtOnce(invited, async ({ handle, link = '' }) => {
    const home = `staff/${handle}`;
    await enrolDevice(stage.homeOf(home), readInvitation(link), stage.walletEnvironmentOf(home), {
      custody: 'throwaway',
    });
    return stage.open(home);
  });
}

/** Grows a company that was founded `HISTORY` ago to `size` people, and lives through to today. */
async function liveThrough(
  stage: Stage,
  cast: Record<DemoPerson, Wallet>,
  size: number,
  travel: (ago: number) => void,
): Promise<void> {
  const { organisation } = stage;
  const goTo = async (ago: number): Promise<void> => {
    travel(ago);
    await organisation.catchUp();
  };
  const people = staffOf(size - Object.keys(cast).length);
  // Each appointment and each join would go round these by itself. Started again, they hear of all at once.
  await organisation.stop(['gct2-recife', 'gct2-manaus', 'corporate']);
  const folders = await organisation.administer((client) =>
    publishDepartment(client, organisation.directory, HISTORY + 90 * DAY),
  );
  await organisation.stop(['gct1']);
  const staff = [...(await enrol(stage, people)), cast.bruno];
  await organisation.start();
  await organisation.catchUp();
  await sync(cast.carla);
  const history = new History(cast.carla, staff, folders);
  await history.giveOnFirstDay();
  for (const [day, ago] of BUSY_DAYS_AGO.entries()) {
    await goTo(ago * DAY);
    await history.workOneDay(day);
  }
  await refreshUsage(cast.carla);
  await history.takeOneBack();
  const waiting = Math.ceil(people.length / 4);
  for (let count = 0; count < waiting; count++) {
    travel(nth(WAITING_FOR, Math.floor((count * WAITING_FOR.length) / waiting)));
    await history.ask();
  }
  await history.askToJoin();
  await goTo(0);
  for (const wallet of Object.values(cast)) {
    await sync(wallet);
    await refreshCatalogues(wallet);
    // All of that is history, not news.
    await collectNotices(wallet);
  }
}

/** Sets the clock back to the founding of a company of `size` people. `travel` sets it so far behind today. */
export function pastOf(stage: Stage, size: number, travel: (ago: number) => void): Past {
  travel(HISTORY);
  return { age: HISTORY, live: (cast) => liveThrough(stage, cast, size, travel) };
}
