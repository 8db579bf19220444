const PIECES = [
  ...'()[]{}<>|#"\'\\&;:=/%*,.-+ \t\r\n\0é\ufeff\u2028𝄞',
  ...[
    '0',
    '-1',
    '00',
    '255',
    '4294967296',
    '9'.repeat(40),
    '1e999',
    '()',
    '0:',
    '""',
    '(*)',
    '(* set)',
    '(name a)',
  ],
  ...[
    '&#0;',
    '&#xD800;',
    '<!--',
    '-->',
    ']]>',
    '<![CDATA[',
    '<?x?>',
    'xmlns=""',
    'xmlns:xml="a"',
    'xml:',
    '<a>',
    '</a>',
  ],
  ...[
    '__proto__',
    'constructor',
    'toString',
    'null',
    '%2e',
    '%2f',
    '%ff',
    '../',
    '&a ',
    '*a',
    '!!binary ',
    '? ',
  ],
].map((text) => Buffer.from(text));

/** An endless run of damaged copies of `seeds`. Half of the edits move whole words, so that more get past the syntax. */
export function* mutations(seeds, seed) {
  let state = seed >>> 0 || 1;
  const below = (count) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % count;
  };
  const oneOf = (items) => items[below(items.length)];
  const sound = seeds.map((each) => Buffer.from(each));
  const spanIn = (bytes) => {
    const pattern = oneOf([
      /[\w.-]+/g,
      /"[^"]*"|\([^()]*\)|<[^<>]*\/>|<([\w:]+)[^<>]*>[^<>]*<\/\1>|^.+\n/gm,
      undefined,
      undefined,
    ]);
    const parts = pattern ? [...bytes.toString('latin1').matchAll(pattern)] : [];
    if (parts.length === 0) return ((at) => [at, at + below(4)])(below(bytes.length + 1));
    const { index, 0: text } = oneOf(parts);
    return [index, index + text.length];
  };
  const edit = (bytes) => {
    const [[from, to], donor] = [spanIn(bytes), oneOf(sound)];
    const own = bytes.subarray(from, to);
    const replacement = oneOf([
      () => [],
      () => [oneOf(PIECES)],
      () => [own, oneOf(PIECES)],
      () => [donor.subarray(...spanIn(donor))],
      () => [own, donor.subarray(...spanIn(donor))],
      () => [own.map(() => below(256))],
      () => Array(below(20) === 0 ? below(2000) : 2).fill(own),
    ])();
    return Buffer.concat([bytes.subarray(0, from), ...replacement, bytes.subarray(to)]).subarray(
      0,
      64 * 1024,
    );
  };
  for (;;) {
    let bytes = oneOf(sound);
    for (let edits = 1 + below(1 + below(5)); edits > 0; edits--) bytes = edit(bytes);
    yield bytes;
  }
}
