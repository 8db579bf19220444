import { isUtf8 } from 'node:buffer';
import Papa from 'papaparse';
import { ProcuraError } from '../../shared/errors.ts';
import { foldName } from '../../shared/search.ts';
import { decodeText, sniffEncoding } from '../../shared/text.ts';

export const ROSTER_LIMITS = { bytes: 2 * 1024 * 1024, rows: 5000 } as const;

/** One row of a roster: the cells that may name the person, best first, and the team. */
export interface RosterLine {
  readonly line: number;
  readonly person: readonly string[];
  readonly team: string;
}

export interface RosterFile {
  readonly lines: readonly RosterLine[];
  readonly assumedEncoding?: string;
}

const DELIMITERS = [',', ';', '\t', '|'];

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

const HEADINGS = {
  login:
    /^(handle|login|user|user ?name|user ?id|usuario|utilizador|benutzer(name)?|identifiant|e-? ?mail( address)?|correo|courriel)$/,
  name: /^((full|display|employee) ?)?name$|^(person|employee|member|nome( completo)?|pessoa|funcionario|colaborador|membro|nombre|empleado|nom|mitarbeiter)$/,
  given: /^(first|given) ?name$|^(primeiro nome|prenom|vorname)$/,
  family: /^(last|family) ?name$|^(surname|sobrenome|apelido|apellidos?|nachname)$/,
  team: /^(team|group|department)( name)?$|^(equipe|equipa|time|grupo|equipo|groupe|gruppe|departamento|abteilung)$/,
};

type Columns = Record<keyof typeof HEADINGS, number[]>;

function columnsOf(cells: readonly string[]): Columns {
  const headings = cells.map((cell) => foldName(cell).replace(/[_:*]/g, ' ').trim());
  const where = (pattern: RegExp): number[] =>
    headings.flatMap((heading, index) => (pattern.test(heading) ? [index] : []));
  return {
    login: where(HEADINGS.login),
    name: where(HEADINGS.name),
    given: where(HEADINGS.given),
    family: where(HEADINGS.family),
    team: where(HEADINGS.team),
  };
}

function namesPeople({ login, name, given, family }: Columns): boolean {
  return login.length + name.length > 0 || (given.length > 0 && family.length > 0);
}

/** Rows with the line that each starts on. A cell in quotes can hold line breaks. */
function rowsOf(text: string, delimiter: string): { line: number; cells: string[]; isBroken: boolean }[] {
  const { data, errors } = Papa.parse<string[]>(text, { delimiter, newline: '\n' });
  const broken = new Set(errors.filter(({ type }) => type === 'Quotes').map(({ row }) => row));
  let next = 1;
  const rows = data.map((cells, index) => {
    const line = next;
    next += cells.join('').split('\n').length;
    // Excel keeps text as text with a leading apostrophe or as ="…".
    return {
      line,
      cells: cells.map((cell) =>
        cell
          .trim()
          .replace(/^'|^="(.*)"$|^"(.*)"$/s, '$1$2')
          .trim(),
      ),
      isBroken: broken.has(index),
    };
  });
  return rows.filter(({ cells }) => cells.some(Boolean));
}

function linesOf(text: string, isPerson: (text: string) => boolean): RosterLine[] {
  const normal = text.replace(/\r\n?/g, '\n').replace(/\x1a\s*$/, '');
  const declared = /^"?sep=(.)/i.exec(normal)?.[1];
  const readings = (declared ? [declared] : DELIMITERS).map((delimiter) => {
    const rows = rowsOf(normal, delimiter);
    const score = (cells: string[]): number =>
      namesPeople(columnsOf(cells)) ? Object.values(columnsOf(cells)).flat().length : 0;
    const scores = rows.slice(0, 20).map(({ cells }) => score(cells));
    const best = Math.max(0, ...scores);
    const at = best > 0 ? scores.indexOf(best) : -1;
    return { rows: rows.slice(at + 1), header: rows[at]?.cells, best };
  });
  const { rows = [], header } = readings.sort((a, b) => b.best - a.best)[0] ?? {};
  const broken = rows.find(({ isBroken }) => isBroken);
  if (broken)
    throw new ProcuraError(
      'bad-input',
      `Line ${broken.line} has a quotation mark that is never closed. Fix it and try again.`,
    );
  if (rows.length > ROSTER_LIMITS.rows)
    throw new ProcuraError('too-large', `The roster has more than ${ROSTER_LIMITS.rows} rows. Split it.`);
  if (!header) {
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
  const { login, name, given, family, team } = columnsOf(header);
  if (team.length > 1) {
    throw new ProcuraError(
      'bad-input',
      `Both "${header[team[0] ?? 0]}" and "${header[team[1] ?? 0]}" could be the team. Rename or remove one of those columns.`,
    );
  }
  const isHeaderAgain = (cells: string[]): boolean => cells.join() === header.join();
  return rows
    .filter(({ cells }) => !isHeaderAgain(cells))
    .map(({ line, cells }) => {
      const at = (indexes: number[]): string[] => indexes.map((index) => cells[index] ?? '').filter(Boolean);
      const fullName =
        family.length > 0 ? [[...at(given.length > 0 ? given : name), ...at(family)].join(' ')] : at(name);
      return { line, person: [...at(login), ...fullName].filter(Boolean), team: at(team)[0] ?? '' };
    });
}

/**
 * Reads a roster as spreadsheets save it. Where the file does not say how it is encoded, the code page under
 * which most of its names are known people is taken, and reported.
 */
export function readRosterFile(bytes: Buffer, isPerson: (text: string) => boolean): RosterFile {
  if (bytes.length > ROSTER_LIMITS.bytes)
    throw new ProcuraError(
      'too-large',
      `The roster is larger than ${ROSTER_LIMITS.bytes >> 20} MiB. Split it.`,
    );
  if (/^(PK\x03\x04|\xd0\xcf\x11\xe0)/.test(bytes.toString('latin1', 0, 4))) {
    throw new ProcuraError('bad-input', 'This is a workbook. Open it, and save it as CSV.');
  }
  if (sniffEncoding(bytes) || isUtf8(bytes))
    return { lines: linesOf(decodeText(bytes, 'The roster'), isPerson) };

  let best: (RosterFile & { known: number }) | undefined;
  let firstError: unknown;
  for (const assumedEncoding of CODE_PAGES) {
    try {
      const lines = linesOf(decodeText(bytes, 'The roster', assumedEncoding), isPerson);
      const known = lines.flatMap(({ person }) => person).filter(isPerson).length;
      if (!best || known > best.known) best = { lines, assumedEncoding, known };
    } catch (error) {
      firstError ??= error;
    }
  }
  if (!best) throw firstError;
  return { lines: best.lines, assumedEncoding: best.assumedEncoding };
}
