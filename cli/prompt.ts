import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { hasCode, ProcuraError } from '../shared/errors.ts';

async function askHidden(question: string): Promise<string> {
  process.stderr.write(question);
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: silence, terminal: true });
  try {
    return await terminal.question('');
  } finally {
    terminal.close();
    process.stderr.write('\n');
  }
}

/** A secret comes from the environment or the terminal, never from an argument that other users can see. */
export async function secret(variable: string, label: string, { isNew = false } = {}): Promise<string> {
  const given = process.env[variable];
  if (given !== undefined) return given;
  if (!process.stdin.isTTY)
    throw new ProcuraError(
      'passphrase-needed',
      `${label} is needed. Set ${variable}, or run this in a terminal.`,
    );
  const answer = await askHidden(`${label}: `);
  if (isNew && answer !== (await askHidden('Once more: ')))
    throw new ProcuraError('bad-input', 'The two did not match. Try again.');
  return answer;
}

/** Tries without a secret first, and asks for one only where it turns out to be needed. */
export async function withSecret<T>(
  variable: string,
  label: string,
  work: (secret?: string) => Promise<T> | T,
): Promise<T> {
  try {
    return await work(process.env[variable]);
  } catch (error) {
    if (!hasCode(error, 'passphrase-needed')) throw error;
    return work(await secret(variable, label));
  }
}

export function interrupted(): Promise<unknown> {
  return new Promise((stop) => process.once('SIGINT', stop).once('SIGTERM', stop));
}
