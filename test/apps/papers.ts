import { createHash, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** Each has a mark that means something in a URL, or that two programs may encode differently. */
const NAMES = [
  'plain.txt',
  'two words.txt',
  'relatório ação.txt',
  'no #1.txt',
  '100%.txt',
  'not%20a space.txt',
  'a;b=c.txt',
  'c++ & more.txt',
  "who's (here)?.txt",
  'São Paulo; 50% #2+/inner file.txt',
];

export function writePapers(computer) {
  for (const name of NAMES) computer.write(`papers/${name}`, `This is ${name}`);
  computer.write('papers/scan.bin', randomBytes(3_000_000));
}

/** The hash of each file below a folder, by its path. */
export function filesIn(computer, folder) {
  const root = computer.path(folder);
  return Object.fromEntries(
    readdirSync(root, { recursive: true })
      .filter((name) => statSync(join(root, name)).isFile())
      .map((name) => [
        name,
        createHash('sha256')
          .update(readFileSync(join(root, name)))
          .digest('hex'),
      ]),
  );
}
