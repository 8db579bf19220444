// The first process of the enclosure. When the test goes, its input ends, and the kernel ends all the others with it.
import { bridge } from './bridge.js';

for (const port of process.argv.slice(2)) await bridge(`${port}.sock`, Number(port));
process.stdin.on('end', () => process.exit()).resume();
console.log('ready');
