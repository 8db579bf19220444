import { z } from 'zod';
import { hasCode, messageOf } from '../../base/errors.ts';
import { parseJson, parseVersionedJson } from '../../base/json.ts';
import { type AuditRow, auditRowSchema } from './audit.ts';

const VERSION = 1;

/** The first line. Each further one is an entry, and only the last has a seal, which vouches for all before it. */
const headSchema = z.strictObject({
  version: z.literal(VERSION),
  content: z.literal('audit'),
  log: z.string(),
});
const lineSchema = z.strictObject(auditRowSchema.omit({ log: true }).shape);

/** One file of an archive: the entries of a log from `first` to `last`. */
export interface ArchiveFile {
  readonly log: string;
  readonly first: number;
  readonly last: number;
}

/** Where archived entries are kept. */
export interface Archive {
  readonly place: string;
  files(): Promise<ArchiveFile[]>;
  read(file: ArchiveFile): Promise<string>;
  /** The file is on disk when this returns. */
  write(file: ArchiveFile, text: string): Promise<void>;
}

export function encodeArchiveFile(log: string, rows: readonly AuditRow[]): string {
  const entries = rows.map(({ sequence, time, event, hash, seal }, index) => ({
    sequence,
    time,
    event,
    hash,
    seal: index === rows.length - 1 ? seal : null,
  }));
  const lines = [{ version: VERSION, content: 'audit', log }, ...entries].map(
    (line) => `${JSON.stringify(line)}\n`,
  );
  return lines.join('');
}

function decodeArchiveFile({ log, first, last }: ArchiveFile, text: string): AuditRow[] {
  const [top = '', ...lines] = text.trimEnd().split('\n');
  if (parseVersionedJson(headSchema, VERSION, top, 'An archive file').log !== log)
    throw new Error('it is of another log');
  const rows = lines.map((line) => ({ log, ...parseJson(lineSchema, line, 'An entry') }));
  if (rows[0]?.sequence !== first || rows.at(-1)?.sequence !== last)
    throw new Error('it holds other entries');
  if (rows.findIndex(({ seal }) => seal !== null) !== rows.length - 1)
    throw new Error('its seal is out of place');
  return rows;
}

/** A log's files, oldest first. */
export function filesOf(files: readonly ArchiveFile[], log: string): ArchiveFile[] {
  return files.filter((file) => file.log === log).sort((a, b) => a.first - b.first);
}

/** The entries of each file in turn. A file that cannot be read is reported, and passed over. */
export async function* pagesIn(
  archive: Archive,
  files: readonly ArchiveFile[],
  report: (flaw: string) => void,
): AsyncGenerator<AuditRow[]> {
  for (const file of files) {
    const rows = await archive
      .read(file)
      .then((text) => decodeArchiveFile(file, text))
      .catch((error: unknown) => {
        if (hasCode(error, 'newer-format')) throw error;
        report(`the file of entries ${file.first} to ${file.last} is damaged (${messageOf(error)})`);
      });
    if (rows) yield rows;
  }
}
