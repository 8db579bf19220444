import { foldName, plainText } from '../../shared/base/text.ts';
import { namesInRoster, readRosterFile } from '../../shared/files/spreadsheet/roster.ts';
import type { RosterPreview, RosterRow } from '../../shared/ui/views.ts';
import { lookUpColleagues } from '../office/colleagues.ts';
import type { CertIssuer, OnlineWallet } from '../wallet.ts';
import { addMembers, cleanTeamName, memberships } from './teams.ts';

/** What importing a roster would do, with a reason for each row that it would leave out. `defaultTeam` fills empty cells. */
export async function previewRoster(
  wallet: OnlineWallet,
  bytes: Buffer,
  defaultTeam = '',
): Promise<RosterPreview> {
  const names = await lookUpColleagues(wallet, namesInRoster(bytes));
  const { lines, assumedEncoding } = readRosterFile(bytes, (text) => names.candidates(text).length > 0);
  const pair = (team: string, handle: string): string => `${handle} ${foldName(team)}`;
  const existing = new Set(memberships(wallet).map(({ team, handle }) => pair(team, handle)));
  const seen = new Set<string>();

  const rows = lines.map(({ line, person: cells, names: fullNames = [], team: written }): RosterRow => {
    const wanted = written || defaultTeam;
    const team = cleanTeamName(wanted);
    const row = { line, text: plainText(cells.at(-1) ?? ''), team: team ?? plainText(wanted) };
    // Every cell that names anyone must agree, so that a login and a name of two people add neither.
    const matches = cells.map((cell) => names.lookalikes(cell)).filter((handles) => handles.length > 0);
    const [handle, other] =
      matches[0]?.filter((candidate) => matches.every((handles) => handles.includes(candidate))) ?? [];
    if (matches.length === 0) return { ...row, leftOut: cells.length === 0 ? 'no-person' : 'unknown-person' };
    const [only, namesake] = matches[0] ?? [];
    if (!handle && only && !namesake) return { ...row, person: names.person(only), leftOut: 'other-name' };
    if (!handle || other) return { ...row, leftOut: 'ambiguous-name' };

    const person = names.person(handle);
    // The start of an address is no proof: an outsider can share it with a colleague.
    if (!cells.every((cell) => !cell.includes('@') || names.fitsAddress(handle, cell)))
      return { ...row, person, leftOut: 'other-address' };
    if (!fullNames.every((name) => names.lookalikes(name).includes(handle) || names.fitsName(handle, name)))
      return { ...row, person, leftOut: 'other-name' };
    if (!team) return { ...row, person, leftOut: wanted ? 'bad-team' : 'no-team' };
    if (existing.has(pair(team, handle))) return { ...row, person, leftOut: 'already-member' };
    if (seen.has(pair(team, handle))) return { ...row, person, leftOut: 'repeated' };
    seen.add(pair(team, handle));
    return { ...row, person };
  });
  return { rows, assumedEncoding };
}

export function additionsIn({ rows }: RosterPreview): { team: string; person: string }[] {
  return rows.flatMap(({ team, person, leftOut }) =>
    person?.handle && !leftOut ? [{ team, person: person.handle }] : [],
  );
}

/** Adds every row that the preview did not leave out, all or none. Returns how many were added. */
export function importRoster(wallet: OnlineWallet & CertIssuer, preview: RosterPreview): Promise<number> {
  return addMembers(wallet, additionsIn(preview));
}
