import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HEADQUARTERS } from '../../services/demo/organisation.ts';
import { READ_WRITE } from '../../services/demo/plan.ts';
import type { Trace } from '../../services/demo/trace.ts';
import type { DecidedBy } from '../../shared/api/branch/operations.ts';
import { type ErrorCode, hasCode, ProcuraError } from '../../shared/base/errors.ts';
import { DAY, MINUTE, SECOND } from '../../shared/base/time.ts';
import type { Opened } from '../../shared/ui/views.ts';
import { listHoldings } from '../../wallet/access/holdings.ts';
import { Refused } from '../../wallet/access/refusal.ts';
import { listResources } from '../../wallet/access/resources.ts';
import { resumeGranted } from '../../wallet/access/resume.ts';
import { callOperation } from '../../wallet/access/soap.ts';
import { open, upload } from '../../wallet/access/transfer.ts';
import { writeWhole } from '../../wallet/files.ts';
import { delegate } from '../../wallet/giving/delegate.ts';
import { revoke } from '../../wallet/giving/revoke.ts';
import { approve, listInbox } from '../../wallet/office/inbox.ts';
import { ask, listRequests } from '../../wallet/office/requests.ts';
import { sync } from '../../wallet/office/sync.ts';
import { watchOffice } from '../../wallet/office/watch.ts';
import type { Wallet } from '../../wallet/wallet.ts';
import { words } from '../output.ts';
import type { Stage } from './stage.ts';
import { tourStandards } from './tour.ts';

export interface Narrator {
  step(title: string): void;
  /** Reports an outcome that was seen to hold. */
  confirm(outcome: string): void;
}

const PATIENCE = 20 * SECOND;

/** Keeps a wallet listening to its office, as an open window does, until `look` finds something. */
async function whenSeen<T>(wallet: Wallet, look: () => Promise<T | undefined>): Promise<T | undefined> {
  for await (const problem of watchOffice(wallet, AbortSignal.timeout(PATIENCE))) {
    const found = problem ? undefined : await look();
    if (found) return found;
  }
  return undefined;
}

/** Plays the story against the running services. Each line that it reports is an outcome that it checked. */
class Story {
  private readonly stage: Stage;
  private readonly trace: Trace;
  private readonly narrator: Narrator;
  private readonly carla: Wallet;
  private bruno: Wallet;
  private readonly survey: string;

  constructor(stage: Stage, trace: Trace, narrator: Narrator, people: Record<'bruno' | 'carla', Wallet>) {
    this.stage = stage;
    this.trace = trace;
    this.narrator = narrator;
    this.carla = people.carla;
    this.bruno = people.bruno;
    this.survey = `${stage.organisation.places.research}coral-survey.md`;
  }

  private check(holds: unknown, outcome: string): void {
    if (!holds)
      throw new ProcuraError('internal', `The walkthrough expected this, and did not see it: ${outcome}`);
    this.narrator.confirm(outcome);
  }

  private checkOpened(opened: Opened | undefined, decidedBy: DecidedBy, text: string): void {
    const isRight =
      opened?.kind === 'file' && opened.preview?.includes(text) && opened.decidedBy === decidedBy;
    this.check(isRight, `Bruno has ${opened?.title ?? 'the file'}. ${words.t(`decided.${decidedBy}`)}.`);
  }

  private async checkRefused(attempt: Promise<unknown>, code: ErrorCode, mentions = ''): Promise<void> {
    const error = await attempt.then(
      () => undefined,
      (thrown: unknown) => thrown,
    );
    const said =
      error instanceof Refused
        ? words.refusal(error.refusal)
        : error instanceof Error
          ? error.message
          : `a refusal as ${code}`;
    this.check(hasCode(error, code) && said.includes(mentions), `Refused: ${said}`);
  }

  /** Whether a wallet or a service has sent something that holds `request`, and got a reply that holds `reply`. */
  private sent(from: string, request: string, reply = ''): boolean {
    return this.trace.exchanges.some(
      (exchange) =>
        exchange.from === from &&
        exchange.request.body.includes(request) &&
        exchange.reply?.body.includes(reply),
    );
  }

  private derivedAt(name: 'corporate' | 'recife' | 'manaus', resource: string): boolean {
    return this.stage.organisation
      .get(name)
      .policies()
      .some(
        ({ entitlement }) => entitlement?.subject === this.bruno.key && entitlement.resource === resource,
      );
  }

  private async eventually(holds: () => boolean | Promise<boolean>): Promise<boolean> {
    const deadline = performance.now() + PATIENCE;
    while (!(await holds()) && performance.now() < deadline) await sleep(50);
    return holds();
  }

  async refusal(): Promise<void> {
    this.narrator.step('Bruno browses the Recife branch and opens a research file');
    this.check((await listResources(this.bruno, 'coral')).length === 1, 'The branch lists coral-survey.md.');
    await this.checkRefused(open(this.bruno, this.survey), 'no-access', 'Carla Dias');
    this.check(
      this.sent('recife', 'XACMLAuthzDecisionQuery', 'NotApplicable'),
      'The PEP had no policy, and neither had the PDP.',
    );
    this.check(this.sent('bruno', '', '<wsp:Policy'), 'The PEP answered with a signed WS-Policy challenge.');
  }

  async approval(): Promise<void> {
    const { bruno, carla } = this;
    const { research } = this.stage.organisation.places;
    this.narrator.step('He asks, and Carla narrows and approves');
    const arriving = whenSeen(carla, async () => (await listInbox(carla))[0]);
    await ask(bruno, {
      resource: research,
      actions: READ_WRITE,
      duration: 7 * DAY,
      reason: 'Writing the coral report',
      resume: this.survey,
    });
    const item = await arriving;
    this.check(item?.reason === 'Writing the coral report', `Her inbox: ${item && words.request(item)}`);
    this.check(
      this.sent('gct3', research, 'RequestedSecurityToken'),
      'Her right came from GCT1, through her office, over WS-Trust.',
    );

    const resuming = whenSeen(bruno, async () => (await resumeGranted(bruno))[0]);
    const decided = await approve(carla, item?.id ?? '', { actions: ['read'], duration: DAY });
    const isNarrowed =
      decided.granted?.actions.join() === 'read' &&
      Math.abs(decided.granted.until - carla.now() - DAY) < MINUTE;
    this.check(
      isNarrowed && carla.store.issuedBy(carla.key).length === 1,
      `Signed by her own key. ${words.progress(decided)}`,
    );

    this.narrator.step("Bruno's wallet resumes by itself");
    this.checkOpened(await resuming, 'chain', 'Twelve transects');
    this.check(
      this.sent('gct2-recife', 'ValidateRequest', 'xkms#Valid"'),
      'GCT2 reduced the chain through XKMS.',
    );
    this.check(
      this.sent('recife', 'RequestSecurityToken', '<saml:Assertion'),
      'GCT2 issued a signed SAML assertion.',
    );
    const isProvisioned = await this.eventually(
      () => this.derivedAt('corporate', research) && this.derivedAt('recife', research),
    );
    this.check(
      isProvisioned && this.sent('corporate', 'spml:addRequest'),
      'The derived XACML policy reached the PAP, and the LPAP by SPML.',
    );
  }

  async limits(): Promise<void> {
    const { bruno, trace } = this;
    this.narrator.step('He opens it again, then tries for more');
    const sent = await trace.during(async () =>
      this.checkOpened(await open(bruno, this.survey), 'local-policy', 'Twelve transects'),
    );
    const messages = sent.filter(({ url }) => !url.endsWith('/feed'));
    this.check(
      messages.length === 1 && !messages[0]?.request.head.includes('procura-chain'),
      'That took one request, no chain and no call out.',
    );
    const draft = join(bruno.vault.home, 'files', 'draft.md');
    await writeWhole(draft, 'Changed.\n');
    await this.checkRefused(upload(bruno, this.survey, draft), 'no-access');
    await this.checkRefused(
      delegate(bruno, {
        resource: this.survey,
        actions: ['read'],
        to: [{ person: 'diego' }],
        duration: MINUTE,
      }),
      'chain-not-delegable',
    );
  }

  async withoutApprover(): Promise<void> {
    const { bruno } = this;
    const { handbook, visitors, bookings } = this.stage.organisation.places;
    this.narrator.step('The handbook comes by rule, and Manaus asks corporate');
    this.checkOpened(await open(bruno, `${handbook}welcome.md`), 'chain', 'Welcome');
    const [latest] = await listRequests(bruno);
    this.check(
      latest?.status === 'granted' && latest.approvedBy.length === 0,
      `${latest && words.progress(latest)}`,
    );
    this.checkOpened(await open(bruno, `${visitors}guide.md`), 'corporate', 'Visiting Manaus');
    const booked = await callOperation(bruno, bookings, 'Book', [
      { name: 'instrument', value: 'Sonar' },
      { name: 'day', value: '2027-03-01' },
    ]);
    this.check(
      booked.kind === 'reply' && booked.xml.includes('Sonar') && booked.decidedBy === 'chain',
      'He books the sonar over SOAP, under WS-Security.',
    );
  }

  async outage(): Promise<string> {
    const { bruno, carla } = this;
    const { organisation } = this.stage;
    const { fieldwork } = organisation.places;
    this.narrator.step('Corporate and GCT1 are stopped');
    await organisation.stop(HEADQUARTERS);
    this.checkOpened(await open(bruno, this.survey), 'local-policy', 'Twelve transects');
    const grant = await delegate(carla, {
      resource: fieldwork,
      actions: ['read'],
      to: [{ person: 'bruno' }],
      duration: DAY,
    });
    this.check(!grant.queued, `Carla grants another. ${words.grant(grant)}`);
    this.checkOpened(await open(bruno, `${fieldwork}river-samples.csv`), 'chain', 'turbidity');
    await organisation.start(HEADQUARTERS);
    this.check(
      await this.eventually(() => this.derivedAt('manaus', fieldwork)),
      'Corporate is back, and has the policy that Manaus derived meanwhile.',
    );
    return grant.id;
  }

  async reopening(): Promise<void> {
    this.narrator.step("Bruno's wallet is closed and reopened");
    const { key } = this.bruno;
    await this.bruno.close();
    this.bruno = await this.stage.open('bruno');
    const titles = (await listHoldings(this.bruno)).map(({ title }) => title);
    this.check(
      this.bruno.key === key && titles.length === 4,
      `The same key, and access to ${words.list(titles)}.`,
    );
    this.checkOpened(await open(this.bruno, this.survey), 'local-policy', 'Twelve transects');
  }

  standards(): Promise<void> {
    const { stage, trace, carla } = this;
    this.narrator.step('The remaining operations of each standard');
    return tourStandards({ stage, trace, carla, check: (holds, outcome) => this.check(holds, outcome) });
  }

  async revocation(grant: string): Promise<void> {
    const { fieldwork } = this.stage.organisation.places;
    this.narrator.step('Carla takes the second grant back');
    await revoke(this.carla, [grant], 'project ended');
    const isGone = await this.eventually(
      () => !this.derivedAt('corporate', fieldwork) && !this.derivedAt('manaus', fieldwork),
    );
    this.check(isGone, 'Its policy left the PAP and the LPAP.');
    await sync(this.bruno);
    await this.checkRefused(open(this.bruno, `${fieldwork}river-samples.csv`), 'no-access', 'project ended');
  }
}

export async function playWalkthrough(
  stage: Stage,
  trace: Trace,
  narrator: Narrator,
  people: Record<'bruno' | 'carla', Wallet>,
): Promise<void> {
  const story = new Story(stage, trace, narrator, people);
  await story.refusal();
  await story.approval();
  await story.limits();
  await story.withoutApprover();
  const grant = await story.outage();
  await story.reopening();
  await story.revocation(grant);
  await story.standards();
}
