import { hash } from 'node:crypto';
import type { Item } from './parcel.ts';

/**
 * A cursor is a digest of each of the buckets into which a wallet's items fall, and a sync sends the buckets that differ. Unlike a
 * position in a log, it also notices an old cert that has just become the wallet's business, and holds at any replica and after a restore.
 */
const DIGEST_LENGTH = 8;
const PER_BUCKET = 16;
const MOST_BUCKETS = 4096;
const PAGE = 2000;
const UNSENT = '.'.repeat(DIGEST_LENGTH);

type Digestible = Pick<Item, 'place' | 'version'>;

function digestOf(items: readonly Digestible[]): string {
  return hash(
    'sha256',
    items
      .map(({ version }) => version)

      .join(),
    'base64url',
  ).slice(0, DIGEST_LENGTH);
}

function bucketsOf<T extends Digestible>(items: readonly T[], count: number): T[][] {
  const buckets = Array.from({ length: count }, (): T[] => []);
  for (const item of items) buckets[parseInt(item.place.slice(0, 4), 16) % count]?.push(item);
  return buckets;
}

function bucketCountFor(items: readonly unknown[]): number {
  return Math.min(MOST_BUCKETS, 2 ** Math.ceil(Math.log2(Math.max(1, items.length / PER_BUCKET))));
}

/** The cursor of a wallet that has all of these. */
function cursorAfter(items: readonly Digestible[]): string {
  return bucketsOf(items, bucketCountFor(items)).map(digestOf).join('');
}

/** The next page for a wallet, and its cursor afterwards. A cursor that cannot be read starts again. */
export function pageAfter<T extends Digestible>(
  items: readonly T[],
  cursor: string,
): { page: T[]; cursor: string; more: boolean } {
  const given = cursor.length / DIGEST_LENGTH;
  const isUsable =
    Number.isInteger(given) && given > 0 && given <= MOST_BUCKETS && items.length / given <= PAGE / 2;
  const known = isUsable ? cursor : UNSENT.repeat(bucketCountFor(items));
  const page: T[] = [];
  let more = false;
  const digests = bucketsOf(items, known.length / DIGEST_LENGTH).map((bucket, index) => {
    const [old, digest] = [known.slice(index * DIGEST_LENGTH, (index + 1) * DIGEST_LENGTH), digestOf(bucket)];
    if (old === digest) return old;
    more ||= page.length >= PAGE;
    if (!more) page.push(...bucket);
    return more ? old : digest;
  });
  return {
    page,
    more,
    cursor: more || digests.length === bucketCountFor(items) ? digests.join('') : cursorAfter(items),
  };
}
