import { randomBytes } from 'node:crypto';
import { messageOf } from '../../../shared/base/errors.ts';
import { SECOND } from '../../../shared/base/time.ts';
import { removeValue, writeValue } from '../../../shared/storage/values.ts';
import { HEALTH_PATH, type Host } from '../host.ts';
import { jsonReply } from './endpoints.ts';

const DEADLINE = 3 * SECOND;
/** Anyone can ask, so one trial answers for this long. */
const FRESH = SECOND;
/** Enough to take new pages, so that the last free page of a disk does not pass for health. */
const TRIAL_BYTES = 4 * 1024;
const TRIAL = 'trial-write';

type HealthHost = Pick<Host, 'keyProblem' | 'log' | 'route' | 'storage' | 'tasks'>;

async function tryWriting({ log, storage }: HealthHost): Promise<string | undefined> {
  try {
    await storage.unsynced((held) => writeValue(held, TRIAL, randomBytes(TRIAL_BYTES).toString('base64')));
    await storage.unsynced((held) => removeValue(held, TRIAL));
    await storage.sync();
    return undefined;
  } catch (error) {
    log.error(`The database cannot be written to: ${messageOf(error)}`);
    return 'It cannot write to its database. Its log says why.';
  }
}

function withinDeadline(trial: Promise<string | undefined>): Promise<string | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, DEADLINE, 'Its database does not answer.');
    void trial.then(resolve).finally(() => clearTimeout(timer));
  });
}

/** Every request writes, so a service is healthy only while it can. `ownProblem` is what its role adds. */
export function serveHealth(host: HealthHost, ownProblem?: () => string | undefined): void {
  let trial: Promise<string | undefined> | undefined;
  const forgetSoon = (): void => void setTimeout(() => (trial = undefined), FRESH).unref();
  host.route('GET', HEALTH_PATH, async () => {
    trial ??= tryWriting(host).finally(forgetSoon);
    const problem =
      (await withinDeadline(trial)) ??
      (host.tasks.signal.aborted ? 'It is stopping.' : (host.keyProblem() ?? ownProblem?.()));
    return jsonReply(
      { status: problem ? 'fail' : 'pass', output: problem },
      'application/health+json',
      problem ? 503 : 200,
    );
  });
}
