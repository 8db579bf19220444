import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import department from '../../resources/demo/department.json' with { type: 'json' };
import { appoint, publishRoute } from '../../shared/api/admin/actions.ts';
import type { AdminClient } from '../../shared/api/admin/client.ts';
import type { NewPerson } from '../../shared/api/admin/operations/people.ts';
import { ADMIN_ADD_RULE } from '../../shared/api/admin/operations/rules.ts';
import { DAY } from '../../shared/base/time.ts';
import { handleFrom } from '../../shared/organisation/fields.ts';
import { coverChart, onePagePdf } from './documents.ts';
import { READ_WRITE, type ServiceName, TITLES } from './plan.ts';
import { configFile } from './scaffold.ts';

export const TEAMS = department.teams;
export const OFFERED_TEAMS = department.offeredTeams;
export const REASONS = department.reasons;

export interface Folder {
  readonly resource: string;
  /** The address of a file in it. */
  readonly file: string;
}

/** So many fictional colleagues, the same each time. The first two are namesakes. */
export function staffOf(count: number): NewPerson[] {
  const { givenNames, familyNames } = department;
  const taken = new Map<string, number>();
  return Array.from({ length: count }, (_, number) => {
    const index = Math.max(0, number - 1);
    const name = `${givenNames[index % givenNames.length]} ${familyNames[index % familyNames.length]}`;
    const turn = (taken.get(name) ?? 0) + 1;
    taken.set(name, turn);
    const handle = handleFrom(name) + (turn > 1 ? turn : '');
    return { handle, name, email: `${handle}@example.com`, groups: ['researchers'] };
  });
}

function filesOf(directory: string, branch: ServiceName): string {
  return join(dirname(configFile(directory, branch)), 'files');
}

/** So that there is a picture to preview, and a document to open. */
async function writeDocuments(directory: string): Promise<void> {
  const drafts = join(filesOf(directory, 'recife'), 'research', 'drafts');
  await writeFile(join(drafts, 'live-cover.png'), coverChart());
  await writeFile(
    join(drafts, 'reef-summary.pdf'),
    onePagePdf('Reef summary (draft)', [
      'Fictional data for the Procura demo.',
      'Live cover rose from 31% to 34%, and bleaching was seen on two transects.',
    ]),
  );
}

/** Publishes the department's folders, with Carla as their head for `duration`. */
export async function publishDepartment(
  client: AdminClient,
  directory: string,
  duration: number,
): Promise<Folder[]> {
  const office = client.service('office');
  const folders: Folder[] = [];
  await writeDocuments(directory);
  for (const { branch, path, file, text, ...labels } of department.resources) {
    const name = branch as ServiceName;
    const [service, place] = [client.service('branch', TITLES[name]), join(filesOf(directory, name), path)];
    await mkdir(place, { recursive: true });
    await writeFile(join(place, file), `${text}\n`);
    await publishRoute(client, service, {
      ...labels,
      kind: 'folder',
      path: `/${path}`,
      directory: `files/${path}`,
    });
    const resource = `${service.url}/${path}/`;
    folders.push({ resource, file: resource + file });
    const right = { resource, actions: READ_WRITE };
    await appoint(client, office, { ...right, names: ['carla'], needed: 1, duration });
    // The appointment has had headquarters offer it to the office, which `addRule` would do again.
    await client.call(office, ADMIN_ADD_RULE, {
      ...right,
      group: 'researchers',
      longest: 30 * DAY,
      delegable: false,
      approvers: ['carla'],
      needed: 1,
    });
  }
  return folders;
}
