import Papa from 'papaparse';
import { ProcuraError } from '../../base/errors.ts';
import { foldName } from '../../base/text.ts';

interface TableLimits {
  readonly bytes: number;
  readonly rows: number;
}

const DELIMITERS = [',', ';', '\t', '|'];

const HEADINGS = {
  login:
    /^(handle|login|user|user ?name|user ?id|usuario|utilizador|benutzer(name)?|identifiant|e-? ?mail( address)?|correo|courriel)$/,
  name: /^((full|display|employee) ?)?name$|^(person|employee|member|nome( completo)?|pessoa|funcionario|colaborador|membro|nombre|empleado|nom|mitarbeiter)$/,
  given: /^(first|given) ?name$|^(primeiro nome|prenom|vorname)$/,
  family: /^(last|family) ?name$|^(surname|sobrenome|apelido|apellidos?|nachname)$/,
  team: /^(team|group|department)( name)?$|^(equipe|equipa|time|grupo|equipo|groupe|gruppe|departamento|abteilung)$/,
};

/** These name the team only where no heading in the singular does. */
const TEAMS = /^(teams|groups|departments|equipes|equipas|grupos|equipos|groupes|gruppen)$/;

type Columns = Record<keyof typeof HEADINGS, number[]>;

function columnsOf(cells: readonly string[]): Columns {
  const headings = cells.map((cell) => foldName(cell).replace(/[_:*]/g, ' ').trim());
  const where = (pattern: RegExp): number[] =>
    headings.flatMap((heading, index) => (pattern.test(heading) ? [index] : []));
  const team = where(HEADINGS.team);
  return {
    login: where(HEADINGS.login),
    name: where(HEADINGS.name),
    given: where(HEADINGS.given),
    family: where(HEADINGS.family),
    team: team.length > 0 ? team : where(TEAMS),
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

export function requireCsv(bytes: Buffer, limits: TableLimits): void {
  if (bytes.length > limits.bytes)
    throw new ProcuraError('too-large', `The list is larger than ${limits.bytes >> 20} MiB. Split it.`);
  if (/^(PK\x03\x04|\xd0\xcf\x11\xe0)/.test(bytes.toString('latin1', 0, 4))) {
    throw new ProcuraError('bad-input', 'This is a workbook. Open it, and save it as CSV.');
  }
}

/** The rows below the header, whatever separates their cells. Without a header there are no `columns`. */
export function tableOf(
  text: string,
  limits: TableLimits,
): { rows: { line: number; cells: string[] }[]; columns?: Columns } {
  // A list that a script wrote can have a terminal's colours in it, or padding.
  const normal = text.replace(/\r\n?/g, '\n').replace(/\x1b\[[\d;]{0,20}m|\0/g, '');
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
  if (rows.length > limits.rows)
    throw new ProcuraError('too-large', `The list has more than ${limits.rows} rows. Split it.`);
  if (!header) return { rows };
  const { team } = columnsOf(header);
  if (team.length > 1) {
    throw new ProcuraError(
      'bad-input',
      `Both "${header[team[0] ?? 0]}" and "${header[team[1] ?? 0]}" could be the team. Rename or remove one of those columns.`,
    );
  }
  return { rows: rows.filter(({ cells }) => cells.join() !== header.join()), columns: columnsOf(header) };
}

export function cellsOfPerson(
  { login, name, given, family, team }: Columns,
  cells: readonly string[],
): { logins: string[]; fullNames: string[]; team: string } {
  const at = (indexes: number[]): string[] => indexes.map((index) => cells[index] ?? '').filter(Boolean);
  const fullNames =
    family.length > 0 ? [[...at(given.length > 0 ? given : name), ...at(family)].join(' ')] : at(name);
  return { logins: at(login), fullNames: fullNames.filter(Boolean), team: at(team)[0] ?? '' };
}
