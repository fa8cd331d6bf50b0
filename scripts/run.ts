// Runs a TypeScript file that imports the libs. With --build-only it prints the built file's path instead.
import { join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundle, ROOT } from './bundle.ts';

const isBuildOnly = process.argv[2] === '--build-only';
const file = process.argv.splice(2, isBuildOnly ? 2 : 1).at(-1);
if (!file) throw new Error('Usage: node scripts/run.ts [--build-only] <file> [arguments]');

const outputDir = join(ROOT, '.cache/run', relative(ROOT, resolve(file)).replaceAll(/\W+/g, '-'));
const built = join(outputDir, 'main.js');
await bundle({ main: resolve(file) }, outputDir);
process.env.METADATA_SERVER_DETECTION = 'none';
if (isBuildOnly) console.log(built);
else await import(pathToFileURL(built).href);
