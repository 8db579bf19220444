import { RE2JS } from 're2js';
import { messageOf } from '../../base/errors.ts';
import { failure } from './definition.ts';

const PATTERN_LIMITS = { length: 2000, program: 10_000, subtractions: 4 } as const;

const REMEMBERED = 1000;
const compiled = new Map<string, RE2JS>();

const NAME_START = String.raw`\p{L}_:`;

/** XML Schema's classes, as what goes between brackets. Its `\d` and `\w` reach beyond ASCII. */
const CLASSES: Record<string, string> = {
  d: String.raw`\p{Nd}`,
  s: String.raw` \t\n\r`,
  w: String.raw`\p{L}\p{M}\p{N}\p{S}`,
  i: NAME_START,
  c: String.raw`${NAME_START}\p{M}\p{Nd}.\-`,
};

const BLOCKS: Record<string, string> = {
  IsBasicLatin: String.raw`\x00-\x7F`,
  'IsLatin-1Supplement': String.raw`\x80-\xFF`,
};

/** Lists the code points of a class that RE2 has no notation for. Matching one character cannot backtrack. */
function spelledOut(holds: (char: string) => boolean): string {
  let ranges = '';
  for (let code = 0, start = -1; code <= 0x110000; code++) {
    const isIn = code < 0x110000 && holds(String.fromCodePoint(code));
    if (isIn && start < 0) start = code;
    if (isIn || start < 0) continue;
    ranges += `\\x{${start.toString(16)}}-\\x{${(code - 1).toString(16)}}`;
    start = -1;
  }
  return ranges ? `[${ranges}]` : String.raw`[^\x00-\x{10FFFF}]`;
}

/** Translates the syntax of XPath's `fn:matches` into RE2's. */
function translate(pattern: string): string {
  const tokens: string[] = pattern.match(/\\[pP]\{[^}]*\}|\\.|-\[|./gsu) ?? [];
  let subtractions = 0;

  const classOf = (token: string): { members: string; negated: boolean } | undefined => {
    const [, letter, block] = /^\\(?:([dswic])|p\{(Is.*)\})$/i.exec(token) ?? [];
    if (block !== undefined && !BLOCKS[block]) throw new Error(`the block ${block} is not supported`);
    const members = letter ? CLASSES[letter.toLowerCase()] : BLOCKS[block ?? ''];
    return members === undefined ? undefined : { members, negated: /^\\[A-Z]/.test(token) };
  };

  /** Reads a bracket expression, as RE2 text where it has one, and as a test. */
  const bracket = (): { text?: string; holds: (char: string) => boolean } => {
    const negated = tokens[0] === '^' && tokens.shift() !== undefined;
    let members = '';
    const complements: string[] = [];
    let removed: ReturnType<typeof bracket> | undefined;
    for (let token = tokens.shift(); token !== ']'; token = tokens.shift()) {
      if (token === undefined) throw new Error('a "[" is never closed');
      const named = classOf(token);
      if (token === '-[') removed = bracket();
      else if (named?.negated) complements.push(named.members);
      else members += named?.members ?? (token === '[' ? '\\[' : token);
    }
    const isPlain = !removed && complements.length === 0;
    let tests: RegExp[] | undefined;
    const holds = (char: string): boolean => {
      tests ??= [`[${members}]`, ...complements.map((inner) => `[^${inner}]`)].map(
        (source) => new RegExp(source, 'u'),
      );
      return tests.some((test) => test.test(char)) !== negated && !removed?.holds(char);
    };
    if (!isPlain && ++subtractions > PATTERN_LIMITS.subtractions)
      throw new Error('it subtracts or negates inside too many classes');
    return { text: isPlain ? `[${negated ? '^' : ''}${members}]` : undefined, holds };
  };

  let result = '';
  for (let token = tokens.shift(); token !== undefined; token = tokens.shift()) {
    const named = classOf(token);
    if (named) result += `[${named.negated ? '^' : ''}${named.members}]`;
    else if (token.endsWith('[') && token !== '\\[') {
      const { text, holds } = bracket();
      result += token.slice(0, -1) + (text ?? spelledOut(holds));
    } else if (/^\\[1-9]$/.test(token))
      throw new Error('back-references are not supported, because they can take exponential time');
    else result += token === '.' ? '[^\\n\\r]' : token;
  }
  return result;
}

/** RE2 runs in time linear in its input, so no policy's pattern can stall a branch. */
export function compilePattern(pattern: string): RE2JS {
  let program = compiled.get(pattern);
  if (program) return program;
  try {
    if (pattern.length > PATTERN_LIMITS.length)
      throw new Error(`it is longer than ${PATTERN_LIMITS.length} characters`);
    program = RE2JS.compile(translate(pattern));
    if (program.programSize() > PATTERN_LIMITS.program) throw new Error('it repeats too much');
  } catch (error) {
    throw failure(
      `The regular expression "${pattern.slice(0, 60)}" cannot be used: ${messageOf(error).slice(0, 200)}.`,
    );
  }
  if (compiled.size >= REMEMBERED) compiled.clear();
  compiled.set(pattern, program);
  return program;
}
