import { type NewPerson, personSchema } from '../../api/admin/operations/people.ts';
import { unique } from '../../base/collections.ts';
import { ProcuraError } from '../../base/errors.ts';
import { checkShape } from '../../base/json.ts';
import { decodeFile, foldName, isUtf8, plainText, sniffEncoding } from '../../base/text.ts';
import { handleFrom } from '../../organisation/fields.ts';
import { cellsOfPerson, requireCsv, tableOf } from './table.ts';

/** Room for a company of 10,000 with a row for each person's every group. */
const LIMITS = { bytes: 8 * 1024 * 1024, rows: 40_000 } as const;

const NOT_APPLICABLE = /^\s*#?n\/[ad]\s*$/i;

/**
 * Reads a list of people to invite, as spreadsheets save it. Unlike a roster it names nobody who is known, so
 * nothing can tell one code page from another, and such a file needs its `encoding` named.
 */
export function readPeopleFile(bytes: Buffer, encoding?: string): NewPerson[] {
  requireCsv(bytes, LIMITS);
  if (!encoding && !sniffEncoding(bytes) && !isUtf8(bytes))
    throw new ProcuraError(
      'bad-input',
      'The file does not say how its accents are encoded. Save it as "CSV UTF-8", or add --encoding, such as windows-1252.',
    );
  const { rows, columns } = tableOf(decodeFile(bytes, 'The file', encoding), LIMITS);
  if (!columns)
    throw new ProcuraError(
      'bad-input',
      'No column says who the people are. Add a header row with "Name", and if you like "Login" or "Email", and "Group".',
    );

  const people = new Map<string, NewPerson & { line: number }>();
  for (const { line, cells } of rows) {
    const { logins, fullNames, team } = cellsOfPerson(columns, cells);
    const [login] = logins;
    const name = plainText(fullNames[0] ?? '')
      .replace(/\s+/g, ' ')
      .trim()
      .normalize('NFC');
    const handle = handleFrom(login?.replace(/@.*/, '') ?? name);
    // A total or a note under the table must not become a person.
    if (
      !handle ||
      (columns.login.length > 0 && !login) ||
      (!name && columns.name.length + columns.family.length > 0)
    )
      throw new ProcuraError(
        'bad-input',
        `Line ${line} lacks a name, or a login in Latin letters. Fill it in, or remove the line.`,
      );
    const earlier = people.get(handle);
    if (earlier && foldName(earlier.name) !== foldName(name || handle))
      throw new ProcuraError(
        'bad-input',
        `Lines ${earlier.line} and ${line} would both be "${handle}". Give each a login of their own.`,
      );
    const email = logins.find((cell) => /^[^\s@]+@[^\s@]+$/.test(cell))?.toLowerCase() ?? earlier?.email;
    if (earlier?.email && email !== earlier.email)
      throw new ProcuraError(
        'bad-input',
        `Lines ${earlier.line} and ${line} have different addresses, and would both be "${handle}". Give each a login of their own.`,
      );
    const groups = team
      .split(/[,;|]/)
      .filter((cell) => !NOT_APPLICABLE.test(cell))
      .map(handleFrom)
      .filter(Boolean);
    people.set(handle, {
      line,
      handle,
      name: name || handle,
      ...(email && { email }),
      groups: unique([...(earlier?.groups ?? []), ...groups]),
    });
  }
  return [...people.values()].map(({ line, ...person }) => checkShape(personSchema, person, `Line ${line}`));
}
