import { readFileSync, writeFileSync } from 'node:fs';
import { configFile } from '../../services/demo/scaffold.ts';
import { openStorage } from '../../services/host/storage/database.ts';
import { MIGRATIONS_OF, readServiceConfig } from '../../services/launch/service.ts';

/** Works on the database of one of a world's services, running or not. */
export async function withDatabase({ organisation }, name, work) {
  const config = await readServiceConfig(configFile(organisation.directory, name));
  const { db } = await openStorage(config, MIGRATIONS_OF[config.role]);
  return work(db).finally(() => db.destroy());
}

export async function restartWith({ organisation }, name, settings) {
  const file = configFile(organisation.directory, name);
  await organisation.stop([name]);
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...settings }));
  await organisation.start([name]);
}
