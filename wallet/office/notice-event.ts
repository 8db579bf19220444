import type { Notice, Place } from '../../shared/ui/views.ts';

/** Something that the owner may have to be told. */
export interface NoticeEvent {
  /** It is news only if none of these has been noted. The first is the notice's id. */
  readonly keys: readonly [string, ...string[]];
  /** Left out, the keys are noted and nothing is said. */
  readonly notice?: Omit<Notice, 'id'>;
  readonly at?: number;
}

export function placeOf({ resource, title, within, under, branch, category }: Place): Place {
  return { resource, title, within, under, branch, category };
}
