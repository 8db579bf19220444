// Loaded into the command with --import. It kills the process at the step that KILL_AT names, counting
// each database write, and the moments before and after each message.
import { register } from 'node:module';
import * as sqlite from '@photostructure/sqlite';

let remaining = Number(process.env.KILL_AT);

function step() {
  if (--remaining === 0) process.kill(process.pid, 'SIGKILL');
}

export class DatabaseSync extends sqlite.DatabaseSync {
  prepare(sql) {
    if (/^(begin|insert|update|delete|commit)/.test(sql)) step();
    return super.prepare(sql);
  }
}

const hook = `export const resolve = (name, context, next) => next(name === '@photostructure/sqlite' ? ${JSON.stringify(import.meta.url)} : name, context);`;
register(`data:text/javascript,${encodeURIComponent(hook)}`);

const send = globalThis.fetch;
globalThis.fetch = async (...args) => {
  step();
  const response = await send(...args);
  step();
  return response;
};
