import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { branchesUnaware, type Changed } from '../../shared/api/admin/actions.ts';
import type { AdminClient } from '../../shared/api/admin/client.ts';
import { HEADQUARTERS_FILE, SERVICE_PASSPHRASE_VARIABLE } from '../../shared/api/admin/defaults.ts';
import type { ListedService } from '../../shared/api/admin/directory.ts';
import { ADMIN_FIND } from '../../shared/api/admin/operations/people.ts';
import { officesWith, whichOffice } from '../../shared/api/admin/people.ts';
import { hasCode, ProcuraError } from '../../shared/base/errors.ts';
import { listInWords } from '../../shared/base/text.ts';
import { resourceTyped } from '../../shared/organisation/administration.ts';
import type { AccessEffect } from '../../shared/organisation/rows.ts';
import { adminClientOf } from '../../wallet/admin.ts';
import type { Context } from '../context.ts';
import { type ChangeOptions, withChangeOptions } from '../options.ts';
import { DRY_RUN, EXIT, type Output, showAddressesAs, words } from '../output.ts';
import { confirm, isAtTerminal, withSecret } from '../prompt.ts';

/** What a change did, or would do. */
export interface Report extends Partial<Changed> {
  readonly value: object;
  /** Shown only once it is done. */
  readonly done: readonly string[];
  /** Shown in a dry run too. */
  readonly notes?: readonly string[];
  readonly question?: string;
}

export function effectLines(effects: readonly AccessEffect[]): string[] {
  return words.effects(
    effects.map((effect) => ({
      ...effect,
      title: resourceTyped(effect.resource),
      name: effect.name === effect.person ? effect.name : `${effect.name} (${effect.person})`,
    })),
    true,
  );
}

/** What the `admin` commands share: whose key they use, and which office they mean. */
export class AdminContext {
  readonly context: Context;
  readonly parent: Command;

  constructor(context: Context, parent: Command) {
    this.context = context;
    this.parent = parent;
  }

  get out(): Output {
    return this.context.out;
  }

  get directory(): string {
    return resolve(this.parent.opts<{ dir?: string }>().dir ?? '.');
  }

  command(usage: string, description: string, example: string, parent = this.parent): Command {
    return this.context.command(usage, description, `admin ${example}`, parent);
  }

  /** The office that --office names, if it was given. */
  namedOffice(client: AdminClient): ListedService | undefined {
    const { office } = this.parent.opts<{ office?: string }>();
    return office === undefined ? undefined : client.service('office', office);
  }

  office(client: AdminClient): ListedService {
    const named = this.namedOffice(client);
    const offices = client.services('office').map(({ name }) => `"${name}"`);
    if (!named && offices.length > 1)
      throw new ProcuraError(
        'bad-input',
        `Say which office you mean, with --office: ${listInWords(offices, 'disjunction')}.`,
      );
    return named ?? client.service('office');
  }

  /** The office that --office names, or else the one that has a person or a group of this name. `others` tell namesakes apart. */
  async officeOf(client: AdminClient, name: string, ...others: string[]): Promise<ListedService> {
    const named = this.namedOffice(client);
    if (named ?? client.services('office').length < 2) return this.office(client);
    let holders = await officesWith(client, name);
    for (const other of holders.length > 1 ? others : []) {
      const answers = await client.callEach(
        holders.map(({ office }) => office),
        ADMIN_FIND,
        { name: other },
      );
      // An office that is silent may have it too.
      const both = holders.filter((_, index) => answers[index]?.output?.found ?? answers[index]?.problem);
      if (both.length > 0) holders = both;
    }
    if (holders[0] && holders.length === 1) return holders[0].office;
    throw whichOffice(name, holders);
  }

  /** Declares a command that changes access. One that cannot be undone `asks` first at a terminal. */
  changeCommand(
    usage: string,
    description: string,
    example: string,
    { parent = this.parent, asks = false } = {},
  ): Command {
    return withChangeOptions(this.command(usage, description, example, parent), { asks });
  }

  /** Runs a change, and ends with who gains and who loses. A dry run and a question do the same work with a client that changes nothing. */
  change(
    { dryRun, yes }: ChangeOptions,
    work: (client: AdminClient) => Promise<Report>,
    { asks = false } = {},
  ): Promise<void> {
    return this.withClient(async (client) => {
      if (asks && !dryRun && !yes && isAtTerminal()) {
        const { effects = [], notes = [], question } = await work(client.rehearsal);
        if (question) await confirm(question, [...notes, ...effectLines(effects)]);
      }
      const {
        value,
        done,
        notes = [],
        effects = [],
        certs = [],
        missing = [],
      } = await work(dryRun ? client.rehearsal : client);
      if (dryRun)
        this.out.show(Array.isArray(value) ? value : { ...value, effects, dryRun }, [
          ...notes,
          ...effectLines(effects),
          DRY_RUN,
        ]);
      else {
        const unaware = certs.length > 0 ? await branchesUnaware(client, certs) : [];
        const heard =
          unaware.length === 0
            ? 'Every branch knows.'
            : `Not yet confirmed by ${listInWords(unaware)}, which will hear when it is in touch again.`;
        const [first = '', ...rest] = done;
        const lines = [
          certs.length > 0 ? `${first} ${heard}` : first,
          ...rest,
          ...notes,
          ...effectLines(effects),
        ];
        this.out.show(
          Array.isArray(value) ? value : { ...value, effects, ...(certs.length > 0 && { unaware }) },
          lines,
        );
      }
      if (missing.length > 0)
        this.out.remark(`${listInWords(missing)} did not answer, so more people may be affected.`);
    });
  }

  /** In headquarters' folder this uses its key, unless a wallet is named. Anywhere else it uses the wallet. */
  async withClient(task: (client: AdminClient) => Promise<void>): Promise<void> {
    const work = (client: AdminClient): Promise<void> => {
      client.onProgress = (done, total) => this.out.progress(done, total);
      showAddressesAs(client.locations);
      return task(client);
    };
    const file = join(this.directory, HEADQUARTERS_FILE);
    if (this.context.options.home !== undefined || !existsSync(file)) {
      return this.context
        .withWallet((wallet) => work(adminClientOf(wallet)))
        .catch((error: unknown) => {
          if (!hasCode(error, 'not-joined')) throw error;
          throw new ProcuraError(
            'not-joined',
            `There is no ${HEADQUARTERS_FILE} in ${this.directory}, and no wallet. Give --dir with the folder that "procura admin init" made, or --home with an administrator's wallet.`,
          );
        });
    }
    const { asHeadquarters, environmentFor, readServiceConfig } = await import('./operator.ts');
    const environment = await environmentFor(await readServiceConfig(file));
    return withSecret(SERVICE_PASSPHRASE_VARIABLE, "The passphrase of headquarters' key", (passphrase) =>
      asHeadquarters(file, { ...environment, passphrase }, work),
    );
  }

  /** A partial answer is shown, and is not a success. */
  noteMissing(missing: readonly string[]): void {
    if (missing.length === 0) return;
    this.out.remark(`${listInWords(missing)} did not answer, so this may not be everything.`);
    process.exitCode = EXIT.refused;
  }
}
