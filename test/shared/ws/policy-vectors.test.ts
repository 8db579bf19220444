import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { intersect, merge, normalise, writePolicy } from '../../../shared/ws/policy.ts';
import { parseXml } from '../../../shared/xml/parse.ts';
import { writeXml } from '../../../shared/xml/write.ts';
import { procura } from '../../support/command.ts';
import { describeWith, VECTORS } from '../../support/tools.ts';

/** A document as sorted text: the order of alternatives and assertions is free, and so are prefixes and white space. */
function shape(node) {
  if (typeof node === 'string') return node.trim();
  const attributes =
    node.name === 'Policy'
      ? []
      : node.attributes.map(({ namespace, name, value }) => `${namespace}#${name}=${value}`).sort();
  return `{${node.namespace}}${node.name}[${attributes}](${node.children.map(shape).filter(Boolean).sort().join('\n')})`;
}

describeWith(['vectors'], 'the W3C WS-Policy 1.5 interoperability cases', () => {
  const folder = join(VECTORS, 'ws-policy');
  const read = (path) => parseXml(readFileSync(join(folder, path)));
  const policy = (number) => normalise(read(`Policy${number}.xml`), () => read('Common/Protection.xml'));
  const results = ['Normalized', 'Merged', 'Intersected'].flatMap((kind) =>
    readdirSync(join(folder, kind)).map((name) => `${kind}/${name}`),
  );

  it.each(results)('%s', (path) => {
    const [first, second] = path.match(/\d+/g).map(policy);
    const ours = !second
      ? first
      : path.startsWith('Merged')
        ? merge(first, second)
        : intersect(first, second, path.includes('-lax') ? 'lax' : 'strict');
    expect(shape(parseXml(writeXml(writePolicy(ours))))).toBe(shape(read(path)));
  });

  it.each([
    [['normalize', 'Policy28.xml'], 'Normalized/Policy28.xml'],
    [['merge', 'Policy23.xml', 'Policy24.xml'], 'Merged/Policy23-24.xml'],
    [['intersect', 'Policy23.xml', 'Policy26.xml'], 'Intersected/Policy23-26-strict.xml'],
    [['intersect', '--lax', 'Policy23.xml', 'Policy26.xml'], 'Intersected/Policy23-26-lax.xml'],
  ])('the command gives %j', async (args, expected) => {
    const { bytes } = await procura([
      'ws-policy',
      ...args.map((arg) => (arg.endsWith('.xml') ? join(folder, arg) : arg)),
    ]);
    expect(shape(parseXml(bytes))).toBe(shape(read(expected)));
  });
});
