import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { branchesUnaware } from '../../shared/admin/actions.ts';
import type { AdminClient } from '../../shared/admin/client.ts';
import type { ListedService } from '../../shared/admin/directory.ts';
import { HEADQUARTERS_FILE, SERVICE_PASSPHRASE_VARIABLE } from '../../shared/admin/names.ts';
import { hasCode, ProcuraError } from '../../shared/errors.ts';
import { listInWords } from '../../shared/text.ts';
import { adminClientOf } from '../../wallet/admin.ts';
import type { Context } from '../context.ts';
import { EXIT, type Output } from '../output.ts';
import { withSecret } from '../prompt.ts';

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

  office(client: AdminClient): ListedService {
    return client.service('office', this.parent.opts<{ office?: string }>().office);
  }

  /** In headquarters' folder this uses its key, unless a wallet is named. Anywhere else it uses the wallet. */
  async withClient(work: (client: AdminClient) => Promise<void>): Promise<void> {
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

  /** Says whether every branch has heard of a revocation. */
  async acknowledged(
    client: AdminClient,
    certs: readonly string[],
  ): Promise<{ unaware: string[]; line: string }> {
    const unaware = await branchesUnaware(client, certs);
    return {
      unaware,
      line:
        unaware.length === 0
          ? 'Every branch knows.'
          : `Not yet confirmed by ${listInWords(unaware)}, which will hear when it is in touch again.`,
    };
  }

  /** A partial answer is shown, and is not a success. */
  noteMissing(missing: readonly string[]): void {
    if (missing.length === 0) return;
    this.out.remark(`${listInWords(missing)} did not answer, so this may not be everything.`);
    process.exitCode = EXIT.refused;
  }
}
