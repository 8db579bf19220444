import { unique } from '../../base/collections.ts';
import { orFault, ProcuraError } from '../../base/errors.ts';
import { decodeFile, isUtf8, sniffEncoding } from '../../base/text.ts';
import { cellsOfPerson, requireCsv, tableOf } from './table.ts';

export const ROSTER_LIMITS = { bytes: 2 * 1024 * 1024, rows: 5000 } as const;

/** One row of a roster: the cells that may name the person, best first, and the team. */
interface RosterLine {
  readonly line: number;
  readonly person: readonly string[];
  /** Those of the cells that are under a heading for names. */
  readonly names?: readonly string[];
  readonly team: string;
}

export interface RosterFile {
  readonly lines: readonly RosterLine[];
  readonly assumedEncoding?: string;
}

/** What Excel writes for "CSV" in various locales. None of them marks the file. */
const CODE_PAGES = [
  'windows-1252',
  'macintosh',
  'windows-1250',
  'windows-1251',
  'windows-1253',
  'windows-1254',
  'shift_jis',
  'gbk',
  'big5',
  'euc-kr',
];

function linesOf(text: string, isPerson: (text: string) => boolean): RosterLine[] {
  const { rows, columns } = tableOf(text, ROSTER_LIMITS);
  if (!columns) {
    // A bare list of people needs no header. Anything wider would need a guess at its columns.
    const bare = rows.map(({ line, cells }) => ({
      line,
      person: [cells.filter(Boolean).join(', ')],
      team: '',
    }));
    if (bare.some(({ person: [text = ''] }) => isPerson(text))) return bare;
    throw new ProcuraError(
      'bad-input',
      'No column says who the people are. Add a header row with "Name", "Login" or "Email", and "Team" if there are several.',
    );
  }
  return rows.map(({ line, cells }) => {
    const { logins, fullNames, team } = cellsOfPerson(columns, cells);
    return { line, person: [...logins, ...fullNames], names: fullNames, team };
  });
}

/**
 * Reads a roster as spreadsheets save it. Where the file does not say how it is encoded, the code page under
 * which most of its names are known people is taken, and reported.
 */
export function readRosterFile(bytes: Buffer, isPerson: (text: string) => boolean): RosterFile {
  requireCsv(bytes, ROSTER_LIMITS);
  if (sniffEncoding(bytes) || isUtf8(bytes))
    return { lines: linesOf(decodeFile(bytes, 'The roster'), isPerson) };

  let best: (RosterFile & { known: number }) | undefined;
  let firstError: unknown;
  for (const assumedEncoding of CODE_PAGES) {
    try {
      const lines = linesOf(decodeFile(bytes, 'The roster', assumedEncoding), isPerson);
      const known = lines.flatMap(({ person }) => person).filter(isPerson).length;
      if (!best || known > best.known) best = { lines, assumedEncoding, known };
    } catch (error) {
      firstError ??= error;
    }
  }
  if (!best) throw firstError;
  return { lines: best.lines, assumedEncoding: best.assumedEncoding };
}

/** Every text in a roster that may name someone, under each code page that the file could be in. */
export function namesInRoster(bytes: Buffer): string[] {
  requireCsv(bytes, ROSTER_LIMITS);
  const encodings = sniffEncoding(bytes) || isUtf8(bytes) ? [undefined] : CODE_PAGES;
  const lines = encodings.map((encoding) =>
    orFault(() => linesOf(decodeFile(bytes, 'The roster', encoding), () => true)),
  );
  return unique(
    lines.flatMap((each) => (each instanceof ProcuraError ? [] : each.flatMap(({ person }) => person))),
  );
}
