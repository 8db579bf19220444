import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { PROJECT } from '../../scripts/project.ts';
import { provisioning, revocation } from './branch.ts';
import { chains, discovery } from './chains.ts';
import { decisions } from './decisions.ts';
import { lists } from './lists.ts';
import { paperEvaluation } from './paper.ts';
import { markdownTable, plots } from './report.ts';
import { size } from './size.ts';
import { soap } from './soap.ts';
import { throughput } from './throughput.ts';
import { wallet } from './wallet.ts';

const SUITES = {
  chains,
  discovery,
  decisions,
  soap,
  throughput,
  revocation,
  provisioning,
  size,
  wallet,
  lists,
};
const { values } = parseArgs({
  options: { json: { type: 'string' }, only: { type: 'string' }, plots: { type: 'string' } },
});
const chosen = values.only?.split(',') ?? [...Object.keys(SUITES), 'paper'];
const unknown = chosen.find((name) => name !== 'paper' && !(name in SUITES));
if (unknown)
  throw new Error(
    `There is no suite "${unknown}". Choose among ${Object.keys(SUITES).join(', ')} and paper.`,
  );
const asTyped = (path) => resolve(process.env.INIT_CWD ?? '.', path);

const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform}, Node ${process.versions.node}`;
const targets = [];
for (const name of chosen.filter((name) => name !== 'paper')) {
  console.error(`Measuring ${name}…`);
  targets.push(...(await SUITES[name]()));
  globalThis.gc();
}
console.log(`${machine}\n\n${markdownTable(targets)}`);

const paper = chosen.includes('paper') ? await paperEvaluation() : undefined;
if (values.json)
  writeFileSync(
    asTyped(values.json),
    `${JSON.stringify({ version: 1, machine, targets, paper }, null, 2)}\n`,
  );
if (paper) {
  const folder = values.plots ? asTyped(values.plots) : join(PROJECT, 'test-results', 'bench');
  mkdirSync(folder, { recursive: true });
  for (const [name, svg] of Object.entries(plots(paper))) writeFileSync(join(folder, `${name}.svg`), svg);
  console.log(`\nThe plots are in ${folder}`);
}
