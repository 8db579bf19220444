import type { InboxView } from '../../shared/ui/views.ts';

/** What the owner has changed in a request that she has not yet approved. It stays while she looks at others. */
export interface Draft {
  readonly actions?: readonly string[];
  /** A part of the resource. */
  readonly path?: string;
  /** A duration, or "until", which is to the end of `day`. */
  readonly length?: string;
  readonly day?: string;
}

/** A draft is dropped when another approver narrows the request under it. */
export function draftKey({ id, duration, canGive }: InboxView): string {
  return [id, duration, ...canGive.actions].join(' ');
}

export function isNarrowed({ canGive, duration }: InboxView, draft: Draft = {}): boolean {
  const { actions = canGive.actions, path = '', length = String(duration) } = draft;
  return actions.length < canGive.actions.length || path.trim() !== '' || length !== String(duration);
}
