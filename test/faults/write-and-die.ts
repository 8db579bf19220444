// Opens the wallet's database in a folder, makes one commit as the wallet does and one unsynced, and dies at once.
import { sql } from 'kysely';
import { writeValue } from '../../shared/storage/values.ts';
import { openWalletDatabase } from '../../wallet/database.ts';

const db = await openWalletDatabase(process.argv[2]);
await writeValue(db, 'acknowledged', true);
await sql`pragma synchronous = normal`.execute(db);
await writeValue(db, 'unsynced', true);
process.kill(process.pid, 'SIGKILL');
