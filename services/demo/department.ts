import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import department from '../../resources/demo/department.json' with { type: 'json' };
import { addRule, appoint, publishRoute } from '../../shared/api/admin/actions.ts';
import type { AdminClient } from '../../shared/api/admin/client.ts';
import type { NewPerson } from '../../shared/api/admin/operations/people.ts';
import { DAY } from '../../shared/base/time.ts';
import { handleFrom } from '../../shared/organisation/fields.ts';
import { READ_WRITE, type ServiceName, TITLES } from './plan.ts';
import { configFile } from './scaffold.ts';

export const TEAMS = department.teams;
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

/** Publishes the department's folders, with Carla as their head for `duration`. */
export async function publishDepartment(
  client: AdminClient,
  directory: string,
  duration: number,
): Promise<Folder[]> {
  const office = client.service('office');
  const folders: Folder[] = [];
  for (const { branch, path, title, file, text } of department.resources) {
    const name = branch as ServiceName;
    const [service, place] = [
      client.service('branch', TITLES[name]),
      join(dirname(configFile(directory, name)), 'files', path),
    ];
    await mkdir(place, { recursive: true });
    await writeFile(join(place, file), `${text}\n`);
    await publishRoute(client, service, {
      kind: 'folder',
      path: `/${path}`,
      title,
      directory: `files/${path}`,
    });
    const right = { resource: `${service.url}/${path}/`, actions: READ_WRITE };
    await appoint(client, office, { ...right, names: ['carla'], needed: 1, duration });
    await addRule(client, office, {
      ...right,
      group: 'researchers',
      longest: 30 * DAY,
      delegable: false,
      approvers: ['carla'],
      needed: 1,
    });
    folders.push({ resource: right.resource, file: right.resource + file });
  }
  return folders;
}
