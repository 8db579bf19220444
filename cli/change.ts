import type { VerifiedBundle } from '../shared/spki/verify.ts';
import { previewChange } from '../wallet/giving/impact.ts';
import type { OnlineWallet } from '../wallet/wallet.ts';
import type { ChangeOptions } from './options.ts';
import { DRY_RUN, type Output, words } from './output.ts';
import { confirm } from './prompt.ts';

interface WalletChange {
  readonly bundle: Partial<VerifiedBundle>;
  /** Set where it cannot be undone. */
  readonly question?: string;
  /** Publishes the bundle, and says what was done. */
  readonly apply: () => Promise<{ value: object; lines: string[] }>;
  /** What a dry run shows in place of that. */
  readonly unchanged?: object;
}

/** Makes a change to what the wallet gives, and ends with who gains and who loses. */
export async function changeAccess(
  out: Output,
  wallet: OnlineWallet,
  { dryRun, yes }: ChangeOptions,
  { bundle, question, apply, unchanged }: WalletChange,
): Promise<void> {
  const impact = await previewChange(wallet, bundle);
  const effects = words.impact(impact, true);
  if (dryRun) return out.show({ ...impact, ...unchanged, dryRun }, [...effects, DRY_RUN]);
  if (question && !yes) await confirm(question, effects);
  const { value, lines } = await apply();
  out.show({ ...impact, ...value }, [...lines, ...effects]);
}
