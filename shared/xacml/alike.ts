import { BoundedCache } from '../base/bounded-cache.ts';
import type { XmlElement } from '../xml/element.ts';
import { writeXml } from '../xml/write.ts';

const LONGEST_PART = 4096;
const MOST_PARTS = 2000;

/**
 * Compiles each distinct part once. Policies repeat the same rules and targets by the thousand, and with one copy of
 * each, a decision among many finds most of what it needs in the processor's cache.
 */
export function sharingAlike<Compiled>(): (part: XmlElement, compile: () => Compiled) => Compiled {
  const known = new BoundedCache<string, Compiled>(MOST_PARTS);
  return (part, compile) => {
    // A part with a line number reports it.
    const text = part.line === undefined ? writeXml(part) : undefined;
    return text && text.length <= LONGEST_PART ? known.obtain(text, compile) : compile();
  };
}
