/** A name that is compared in a normal form, `key`, and matched by patterns as it was written. */
export interface Name {
  readonly key: string;
  readonly text: string;
}

const ATTRIBUTE_TYPES: Record<string, string> = {
  '2.5.4.3': 'cn',
  '2.5.4.6': 'c',
  '2.5.4.7': 'l',
  '2.5.4.8': 'st',
  '2.5.4.9': 'street',
  '2.5.4.10': 'o',
  '2.5.4.11': 'ou',
  '0.9.2342.19200300.100.1.1': 'uid',
  '0.9.2342.19200300.100.1.25': 'dc',
};

const PAIR = /\s*([\w.-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"\s*|((?:[^,;+"\\]|\\.)*))([,;+]|$)/sy;

function normalValue(written: string): string {
  const unescaped = written.replace(
    /(?:\\[0-9a-f]{2})+|\\(.)/gis,
    (run, char?: string) => char ?? Buffer.from(run.replaceAll('\\', ''), 'hex').toString(),
  );
  return unescaped.trim().replace(/\s+/g, ' ').toLowerCase();
}

/** Reads an RFC 2253 name. Case, spacing and the order inside one RDN do not matter. The key has an RDN on each line. */
export function readX500Name(text: string): Name | undefined {
  const rdns: string[][] = [[]];
  for (let at = 0; at < text.length; at = PAIR.lastIndex) {
    PAIR.lastIndex = at;
    const [, written, quoted, plain = '', separator] = PAIR.exec(text) ?? [];
    if (written === undefined) return undefined;
    const type = written.toLowerCase().replace(/^oid\./, '');
    rdns.at(-1)?.push(JSON.stringify([ATTRIBUTE_TYPES[type] ?? type, normalValue(quoted ?? plain)]));
    if (separator === ',' || separator === ';') rdns.push([]);
  }
  return { key: rdns.map((pairs) => pairs.sort().join('+')).join('\n'), text };
}

/** Whether `name` ends with all the RDNs of `ending`. */
export function matchesX500Name(ending: Name, name: Name): boolean {
  return `\n${name.key}`.endsWith(`\n${ending.key}`);
}

/** The local part keeps its case, and the domain does not. */
export function readRfc822Name(text: string): Name | undefined {
  const at = text.lastIndexOf('@');
  return at > 0 && at < text.length - 1
    ? { key: text.slice(0, at) + text.slice(at).toLowerCase(), text }
    : undefined;
}

/** A pattern is a whole address, a domain, or `.domain` for anything below it. */
export function matchesRfc822Name(pattern: string, { key }: Name): boolean {
  if (pattern.includes('@')) return readRfc822Name(pattern)?.key === key;
  const domain = key.slice(key.lastIndexOf('@') + 1);
  return pattern.startsWith('.') ? domain.endsWith(pattern.toLowerCase()) : domain === pattern.toLowerCase();
}
