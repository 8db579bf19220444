import { z } from 'zod';
import type { ListedService } from '../../shared/api/admin/directory.ts';
import { POLICY_COPY, type PolicyChanges } from '../../shared/api/admin/operations/policies.ts';
import { ProcuraError } from '../../shared/base/errors.ts';
import { Mutex } from '../../shared/base/mutex.ts';
import { SECOND } from '../../shared/base/time.ts';
import { call } from '../../shared/http/client.ts';
import { PolicyStore } from '../../shared/organisation/policy-store.ts';
import { readValue, writeValue } from '../../shared/storage/values.ts';
import { compilePolicy } from '../../shared/xacml/policy.ts';
import { parseXml } from '../../shared/xml/parse.ts';
import { LONG_POLL } from '../host/feed.ts';
import type { Host } from '../host/host.ts';

const STORED = 'policy-copy';
const TIMEOUT = 2 * SECOND;
const copySchema = z.object({ version: z.number(), policies: z.array(z.string()) });

function storeOf(policies: readonly string[]): PolicyStore {
  const store = new PolicyStore();
  for (const xml of policies) store.set({ policy: compilePolicy(parseXml(xml)) });
  return store;
}

type PolicyCopyHost = Pick<Host, 'changes' | 'db' | 'directory' | 'sender' | 'tasks'>;

/** An office's copy of the administrators' policies. It decides nothing: it lets lists and previews include bans. */
export class PolicyCopy {
  store = new PolicyStore();
  version = -1;
  onChange?: () => void;
  private readonly host: PolicyCopyHost;
  private readonly mutex = new Mutex();
  private asked = 0;
  private answered = 0;
  private isInTouch = true;

  constructor(host: PolicyCopyHost) {
    this.host = host;
  }

  async load(): Promise<void> {
    const copy = await readValue(this.host.db, STORED, copySchema);
    if (copy) [this.store, this.version] = [storeOf(copy.policies), copy.version];
  }

  private get corporate(): ListedService | undefined {
    return this.host.directory().find(({ kind }) => kind === 'corporate');
  }

  private async pull(corporate: ListedService, wait: boolean): Promise<void> {
    const { sender, tasks, db, changes } = this.host;
    const [turn, known] = [++this.asked, this.version];
    const options = { signal: tasks.signal, timeout: wait ? LONG_POLL + 10 * SECOND : TIMEOUT };
    const { version, policies } = await call(
      sender,
      corporate,
      POLICY_COPY,
      { version: known, wait },
      options,
    ).catch((error: unknown) => {
      this.isInTouch = false;
      throw error;
    });
    this.isInTouch = true;
    await this.mutex.runExclusive(async () => {
      // Versions fall when corporate starts anew, so an answer is stale only if a later question has had a higher one.
      if (!policies || version === this.version || (turn < this.answered && version < this.version)) return;
      await writeValue(db, STORED, { version, policies });
      [this.store, this.version, this.answered] = [storeOf(policies), version, turn];
      changes.notify();
      this.onChange?.();
    });
  }

  follow(): void {
    const { tasks, changes } = this.host;
    tasks.repeat('Following the policies', () => {
      const { corporate } = this;
      return corporate
        ? this.pull(corporate, this.isInTouch)
        : changes.since(changes.count, tasks.signal, LONG_POLL);
    });
  }

  /** Returns corporate's name if it does not answer. Unless it must `insist`, it does not wait for one that is known to be away. */
  async refresh({ insist = true } = {}): Promise<string[]> {
    const { corporate } = this;
    if (!corporate) return [];
    if (insist || this.isInTouch)
      await this.pull(corporate, false).catch((error: unknown) => {
        if (!(error instanceof ProcuraError)) throw error;
      });
    return this.isInTouch ? [] : [corporate.name];
  }

  /** The policies as they would be after some changes. */
  supposing(changes: PolicyChanges): PolicyStore {
    const store = storeOf(changes.flatMap(({ xml }) => xml ?? []));
    for (const entry of this.store.all())
      if (!changes.some(({ id }) => id === entry.policy.id)) store.set(entry);
    return store;
  }
}
