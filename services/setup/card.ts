import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Card } from '../../shared/api/admin/card.ts';
import { cardFile, readCard } from '../../shared/files/card.ts';

const CARD_FILE = 'headquarters.card';

/** Keeps the card true from which further branches and offices are made, where a folder has it. */
export async function reviseCard(directory: string, revise: (card: Card) => Card): Promise<void> {
  const path = join(directory, CARD_FILE);
  if (existsSync(path))
    await writeFile(path, cardFile(revise(readCard(await readFile(path)))), { flush: true });
}
