import { uniqueBy } from '../../base/collections.ts';
import { isAnchorBy } from './audit-anchor.ts';
import { type Archive, pagesIn } from './audit-files.ts';
import { type Holder, lastAnchor, type LogPlaces } from './audit-survey.ts';
import { differ, type Gap, keysOfLog, nameOfLog, pagesAt, type Stretch, walk } from './audit-walk.ts';
import { EMPTY_LOG } from './audit.ts';
import type { AdminClient } from './client.ts';

export interface LogCheck {
  readonly service: string;
  readonly entries: number;
  /** How many of them have left the databases. */
  readonly archived: number;
  readonly gaps: readonly Gap[];
  readonly problem?: string;
}

interface Stretches {
  readonly own?: Stretch;
  readonly copy?: Stretch;
  readonly filed?: Stretch;
}

async function walkHolder(
  client: AdminClient,
  log: string,
  { service, anchor }: Holder,
  marks: readonly number[],
): Promise<Stretch> {
  const [keys, start] = [keysOfLog(client, log), anchor ?? EMPTY_LOG];
  const stretch = await walk(pagesAt(client, service, log, start.sequence), start, keys, marks);
  const flaw =
    anchor && !isAnchorBy([...keys, ...keysOfLog(client, `${service.url}#`)], log, anchor)
      ? `entries up to ${anchor.sequence} are gone, and the note that they were archived is not signed`
      : stretch.flaw;
  return { ...stretch, flaw: flaw && `at ${service.name}, ${flaw}` };
}

async function walkArchive(
  client: AdminClient,
  places: LogPlaces,
  archive: Archive,
  marks: readonly number[],
): Promise<Stretch> {
  let damage: string | undefined;
  const pages = pagesIn(archive, places.files, (flaw) => (damage ??= flaw));
  const stretch = await walk(pages, EMPTY_LOG, keysOfLog(client, places.log), marks);
  const [found, owed] = [stretch.head.sequence, lastAnchor(places)?.sequence ?? 0];
  const flaw =
    damage ?? stretch.flaw ?? (found < owed ? `entries ${found + 1} to ${owed} are missing` : undefined);
  return { ...stretch, flaw: flaw && `in the archive ${archive.place}, ${flaw}` };
}

function problemIn({ forwarded }: LogPlaces, { own, copy, filed }: Stretches): string | undefined {
  const [length, copied] = [own?.head.sequence ?? 0, copy?.head.sequence ?? 0];
  const problems = [
    own?.flaw,
    copy?.flaw,
    filed?.flaw,
    differ(own, copy) && "it differs from corporate's copy",
    (differ(filed, own) || differ(filed, copy)) && 'it differs from the archive',
    forwarded !== undefined &&
      length < copied &&
      `entries after ${length} are gone, and corporate's copy has them`,
    copy && copied < (forwarded ?? 0) && `corporate's copy has lost the entries after ${copied}`,
    own?.removal ?? copy?.removal ?? filed?.removal,
  ];
  return problems.find((problem) => typeof problem === 'string');
}

/** Checks a log in each place that has some of it, and that the places agree wherever they meet. */
export async function checkLog(
  client: AdminClient,
  places: LogPlaces,
  archive?: Archive,
): Promise<Stretches & { check: LogCheck }> {
  const { log } = places;
  const marks = [places.own, places.copy].map((holder) => holder?.anchor?.sequence ?? 0);
  marks.push(...places.files.map(({ last }) => last));
  const copy = places.copy && (await walkHolder(client, log, places.copy, marks));
  marks.push(copy?.head.sequence ?? 0);
  const own = places.own && (await walkHolder(client, log, places.own, marks));
  marks.push(own?.head.sequence ?? 0);
  const filed = archive && (await walkArchive(client, places, archive, marks));
  const stretches = [filed, copy, own].flatMap((stretch) => stretch ?? []);
  const check = {
    service: nameOfLog(client, log),
    entries: Math.max(0, ...stretches.map(({ head }) => head.sequence)),
    archived: lastAnchor(places)?.sequence ?? 0,
    gaps: uniqueBy(
      stretches.flatMap(({ gaps }) => gaps),
      ({ sequence }) => String(sequence),
    ),
    problem: problemIn(places, { own, copy, filed }),
  };
  return { check, own, copy, filed };
}
