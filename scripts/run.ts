// Runs a TypeScript file that imports the libs: node scripts/run.ts <file> [arguments]
import { join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundle, ROOT } from './bundle.ts';

const [file] = process.argv.splice(2, 1);
if (!file) throw new Error('Usage: node scripts/run.ts <file> [arguments]');

const outputDir = join(ROOT, '.cache/run', relative(ROOT, resolve(file)).replaceAll(/\W+/g, '-'));
await bundle({ main: resolve(file) }, outputDir);
process.env.METADATA_SERVER_DETECTION = 'none';
await import(pathToFileURL(join(outputDir, 'main.js')).href);
