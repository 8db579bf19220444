// The stand-in runtime has no default app, so this makes `electron FOLDER` work on it.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { app } from 'electron';

const folder = resolve(process.argv.slice(1).find((argument) => !argument.startsWith('-')) ?? '.');

/** @type {{ main: string, productName: string }} */
const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

app.setName(manifest.productName);
await import(pathToFileURL(join(folder, manifest.main)).href);
