import { isUtf8 } from '../base/text.ts';

/** One way in which some server takes a path: the names that lead down from where it starts. */
interface Reading {
  readonly names: readonly string[];
  /** Set where it takes a second decoding, or a quirk of one kind of server, and no reading has a "..". */
  readonly isRemote: boolean;
}

/** `anywhere`: too tangled to list. `outside`: some reading climbs above the start, or may. */
export type Readings = readonly Reading[] | 'anywhere' | 'outside';

/** A path on its way through a server. `text` has one character for each byte. */
interface Stage {
  readonly text: string;
  readonly isDecoded: boolean;
  readonly isRemote: boolean;
}

const MOST_STAGES = 400;
/** Bounds the work on a long path, which anyone can send. */
const MOST_CHARACTERS = 100_000;
const PLAIN = /^(?:\/(?!\.+(?:\/|$))[\w.~@:,=!$&'()*-]+)*\/?$/;
/** IIS's `%u` escapes, and overlong UTF-8: a lax decoder can take these for any character. */
const DISGUISED = /%[uU][\da-fA-F]{4}|[\xc0\xc1][\x80-\xbf]|\xe0[\x80-\x9f]|\xf0[\x80-\x8f]/;
const OUTSIDE = '';

function decode(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

function resolveDots(text: string): string {
  const kept: string[] = [];
  for (const segment of text.split('/').slice(1)) {
    if (segment === '..' && kept.length === 0) return OUTSIDE;
    if (segment === '..') kept.pop();
    else if (segment !== '.') kept.push(segment);
  }
  return `/${kept.join('/')}`;
}

/** Each thing that a server may do next. They do them in every order, and a proxy behind ours does them again. */
function nextStages({ text, isDecoded, isRemote }: Stage, startsAtRoot: boolean): Stage[] {
  const then = (next: string, isQuirk = false): Stage => ({
    text: next,
    isDecoded,
    isRemote: isRemote || isQuirk,
  });
  return [
    { text: decode(text), isDecoded: true, isRemote: isRemote || isDecoded },
    then(text.replace(/%2e/gi, '.'), isDecoded),
    then(text.replaceAll('\\', '/')),
    then(text.replace(/\/{2,}/g, '/')),
    then(resolveDots(text)),
    // Servlet containers drop a segment's parameters.
    then(text.replace(/;[^/]*/g, ''), isDecoded),
    // To a second parser, these end the path or are white space.
    then(text.replace(/[?#\0].*/s, ''), isDecoded),
    then(text.replace(/[\t\n\r]/g, ''), true),
    // A URL parser takes the first name after two slashes for a host.
    then(startsAtRoot ? text.replace(/^\/{2,}[^/]*\/?/, '/') : text, isDecoded),
    // S3 reads a path as a form, and Windows drops closing dots and spaces.
    then(text.replaceAll('+', ' '), true),
    then(
      text.replace(/(?<=\/)[. ]+(?=\/|$)/g, (name) => (/^\.\.( |$)/.test(name) ? '..' : '.')),
      true,
    ),
  ];
}

/** A name that no right or ban can hold, such as one with a slash in it, stands as its escaped spelling. */
function nameOf(bytes: string): string {
  const encoded = Buffer.from(bytes, 'latin1');
  const name = /[\x80-\xff]/.test(bytes) && isUtf8(encoded) ? encoded.toString() : bytes;
  return name.replace(/[/\\\p{Cc}]|^\.(?=\.?(;|$))/gu, (char) =>
    char === '.' ? '%2E' : encodeURIComponent(char),
  );
}

/**
 * Every way in which a server may read a path. The first splits it at its slashes, and decodes each name once.
 * `startsAtRoot` says that the server gets this path with nothing before it.
 *
 * @example readingsOf('/a%2Fb') // the one name "a%2Fb", and "a" then "b"
 */
export function readingsOf(path: string, startsAtRoot = true): Readings {
  if (PLAIN.test(path)) return [{ names: path.split('/').filter(Boolean), isRemote: false }];
  const keyOf = ({ text, isDecoded, isRemote }: Stage): string => `${+isDecoded}${+isRemote}${text}`;
  const first = { text: path, isDecoded: false, isRemote: false };
  const stages = new Map([[keyOf(first), first]]);
  const most = Math.min(MOST_STAGES, MOST_CHARACTERS / path.length);
  // A Map's iterator also visits what is added meanwhile.
  for (const stage of stages.values()) {
    if (stage.text === OUTSIDE) return 'outside';
    if (stages.size > most) break;
    for (const next of nextStages(stage, startsAtRoot)) stages.set(keyOf(next), next);
  }
  const all = [...stages.values()];
  const hasStepUp = all.some(({ text }) => /\/\.\.(\/|$)/.test(text));
  if (all.length > most || all.some(({ text }) => DISGUISED.test(text)))
    return startsAtRoot ? 'anywhere' : 'outside';

  const readings = new Map<string, Reading>();
  for (const { text, isDecoded, isRemote } of all) {
    const names = text.split('/').flatMap((name) => (name ? [nameOf(isDecoded ? name : decode(name))] : []));
    const id = names.join('/');
    readings.set(id, { names, isRemote: isRemote && !hasStepUp && readings.get(id)?.isRemote !== false });
  }
  return [...readings.values()];
}
