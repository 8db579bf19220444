import { atom, type Atom, type List, type Sexp } from './sexp.ts';

/** The words that certs are made of. Each is one shared atom, which knows its text. */
const KEYWORDS = new Map(
  'sequence cert crl canceled signature issuer subject name hash sha256 public-key ed25519 q propagate tag access guard * prefix set read write valid not-before not-after display comment'
    .split(' ')
    .map((word): [string, Atom] => [word, Object.defineProperty(atom(word), 'word', { value: word })]),
);
const LONGEST_KEYWORD = 10;
const HASHED = [KEYWORDS.get('cert'), KEYWORDS.get('public-key'), KEYWORDS.get('crl')];
const [OPEN, CLOSE, COLON, ZERO] = [0x28, 0x29, 0x3a, 0x30];

const sources = new WeakMap<List, Buffer>();

/** The bytes that a cert, key or revocation list was read from, where those were canonical already. */
export function sourceOf(value: List): Buffer | undefined {
  return sources.get(value);
}

/**
 * Reads input that is wholly canonical and has no display hints, as nearly all on the wire is. For anything else,
 * mistakes included, it returns nothing, and the full reader takes over.
 */
export function readCanonical(bytes: Buffer, limits: { depth: number; items: number }): Sexp[] | undefined {
  if (bytes[0] !== OPEN) return undefined;
  const text = bytes.toString('latin1');
  const outer: Sexp[][] = [];
  const starts: number[] = [];
  let items: Sexp[] = [];
  for (let at = 0, count = 0; at < text.length;) {
    let code = text.charCodeAt(at++);
    if (code === CLOSE) {
      const [inner, start] = [items, starts.pop()];
      if (start === undefined) return undefined;
      if (HASHED.includes(inner[0] as Atom) && inner.length > 0)
        sources.set(inner, bytes.subarray(start, at));
      items = outer.pop() ?? [];
      items.push(inner);
    } else if (++count > limits.items) {
      return undefined;
    } else if (code === OPEN) {
      if (starts.push(at - 1) > limits.depth) return undefined;
      outer.push(items);
      items = [];
    } else {
      let length = code - ZERO;
      if (length < 0 || length > 9) return undefined;
      while ((code = text.charCodeAt(at++)) !== COLON) {
        if (length === 0 || !(code >= ZERO && code <= ZERO + 9)) return undefined;
        length = length * 10 + code - ZERO;
      }
      if (at + length > text.length) return undefined;
      const keyword = length <= LONGEST_KEYWORD ? KEYWORDS.get(text.slice(at, at + length)) : undefined;
      items.push(keyword ?? { bytes: bytes.subarray(at, at + length) });
      at += length;
    }
  }
  return starts.length === 0 ? items : undefined;
}
