import { type Problem, ProcuraError } from '../base/errors.ts';

const SUSPENDED = 'Your access is suspended.';

/** It has the code of an unknown key, because a released wallet takes a code that it does not know for a crash. */
export function suspensionAt(office: string): ProcuraError {
  return new ProcuraError('stranger', `${SUSPENDED} Ask your administrator at ${office}.`);
}

export function isSuspension(problem: Problem | undefined): boolean {
  return problem?.code === 'stranger' && problem.message.startsWith(SUSPENDED);
}
