import { previewSurrender, surrender } from '../../wallet/access/surrender.ts';
import type { Context } from '../context.ts';
import { type ChangeOptions, withChangeOptions } from '../options.ts';
import { DRY_RUN, words } from '../output.ts';
import { confirm } from '../prompt.ts';

export function addGiveUpCommand(context: Context): void {
  withChangeOptions(
    context.command(
      'give-up <id>',
      'end access from "procura rights" early; if it comes through a team, leave the team',
      'give-up 3fa9c1d2 --dry-run',
    ),
    { asks: true },
  ).action((id: string, { dryRun, yes }: ChangeOptions) =>
    context.withWallet(async (wallet) => {
      const impact = await previewSurrender(wallet, id);
      const effects = words.impact(impact, true);
      if (dryRun) return context.out.show({ ...impact, dryRun }, [...effects, DRY_RUN]);
      if (!yes) await confirm('Give this up for good?', effects);
      await surrender(wallet, id);
      context.out.show(impact, ['Given up.', ...effects]);
    }),
  );
}
