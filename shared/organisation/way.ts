import type { HashId } from '../spki/hash.ts';
import { liesUnder } from './spelling.ts';

/** One reason why someone can, or cannot, do one thing on a resource and below it. */
export interface Way {
  readonly resource: string;
  readonly action: string;
  /** A `rule` lets them ask. A policy that denies beats everything else. */
  readonly basis: 'chain' | 'permit' | 'deny' | 'rule';
  /** Set where it has yet to start. */
  readonly since?: number;
  readonly until?: number;
  /** For a chain: its last grant, the access which that is part of, and who handed the right on, from the top. */
  readonly grant?: HashId;
  readonly access?: string;
  readonly via?: readonly string[];
  readonly policy?: string;
  readonly rule?: string;
  readonly needed?: number;
}

/** Whether a way bears on an action at a resource. */
export function reaches(
  way: Pick<Way, 'resource' | 'action' | 'basis'>,
  resource: string,
  action: string,
): boolean {
  return (
    way.action === action &&
    (way.basis === 'deny' ? liesUnder(resource, way.resource) : resource.startsWith(way.resource))
  );
}

export function banAmong<W extends Pick<Way, 'resource' | 'action' | 'basis'>>(
  ways: readonly W[],
  resource: string,
  action: string,
): W | undefined {
  return ways.find((way) => way.basis === 'deny' && reaches(way, resource, action));
}
