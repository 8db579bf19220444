import { type Subject, termId, type Threshold } from './subject.ts';

/** A key that can speak for one subject of a threshold. */
export interface Signatory {
  readonly key: string;
  /** The name that is bound straight to the key. All keys under one such name are one person's devices. */
  readonly person?: string;
  readonly term: string;
}

function isSameSignatory(a: Signatory, b: Signatory): boolean {
  return a.key === b.key || a.term === b.term || (a.person !== undefined && a.person === b.person);
}

/** Every way to meet a threshold with different subjects, different keys and different people. */
export function* quorums<V extends Signatory>(
  threshold: Threshold,
  signatoriesOf: (term: string) => readonly V[],
  step: () => void,
): Generator<V[]> {
  function* meet(subject: Subject, chosen: V[]): Generator<V[]> {
    if (subject.kind === 'threshold') yield* choose(subject.subjects.filter(canSpeak), subject.k, chosen);
    if (subject.kind !== 'term') return;
    for (const signatory of signatoriesOf(termId(subject))) {
      step();
      if (!chosen.some((other) => isSameSignatory(signatory, other))) yield [...chosen, signatory];
    }
  }

  function* choose(subjects: readonly Subject[], needed: number, chosen: V[]): Generator<V[]> {
    const [first, ...rest] = subjects;
    if (needed === 0) yield chosen;
    if (needed === 0 || !first || subjects.length < needed) return;
    for (const withFirst of meet(first, chosen)) yield* choose(rest, needed - 1, withFirst);
    yield* choose(rest, needed, chosen);
  }

  function canSpeak(subject: Subject): boolean {
    return subject.kind !== 'term' || signatoriesOf(termId(subject)).length > 0;
  }

  yield* meet(threshold, []);
}
