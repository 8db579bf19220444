import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';

const databaseFilesIn = (folder) =>
  readdirSync(folder)
    .filter((name) => /\.sqlite(-wal|-shm)?$/.test(name))
    .map((name) => join(folder, name));

/** A disk that keeps only what was synced, for SQLite files of processes that run with `env`. */
export function buildDisk(directory) {
  const library = join(directory, 'synced-copy.so');
  const source = join(import.meta.dirname, 'synced-copy.c');
  execFileSync('cc', ['-shared', '-fPIC', '-o', library, source, '-ldl', '-lpthread']);
  return {
    // Through io_uring, Node's own syncs would go unseen.
    env: { LD_PRELOAD: library, UV_USE_IO_URING: '0' },
    /** Takes what a folder holds now as safely on disk. */
    settle(folder) {
      for (const name of readdirSync(folder)) if (name.endsWith('.synced')) rmSync(join(folder, name));
      for (const file of databaseFilesIn(folder))
        if (!file.endsWith('-shm')) copyFileSync(file, `${file}.synced`);
    },
    /** Once its process is dead, puts each file back as it was at its last sync. */
    cutPower(folder) {
      for (const file of databaseFilesIn(folder)) {
        // A new file: a closed connection lingers in the test's process, and would lend its old index to the next.
        rmSync(file);
        if (existsSync(`${file}.synced`)) copyFileSync(`${file}.synced`, file);
      }
    },
  };
}
