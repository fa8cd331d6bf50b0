// Runs a TypeScript file that imports the libs. With --build-only it prints the built file's path instead, and
// --with-framework bundles Nest and Fastify too, as in the services.
import { join, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundle, ROOT } from './bundle.ts';

const flags: string[] = [];
while (process.argv[2]?.startsWith('--')) flags.push(...process.argv.splice(2, 1));
const [file] = process.argv.splice(2, 1);
if (!file) throw new Error('Usage: node scripts/run.ts [--build-only] [--with-framework] <file> [arguments]');

const name = [relative(ROOT, resolve(file)), ...flags].join().replaceAll(/\W+/g, '-');
const outputDir = join(ROOT, '.cache/run', name);
const built = join(outputDir, 'main.js');
await bundle({ main: resolve(file) }, outputDir, { withFramework: flags.includes('--with-framework') });
process.env.METADATA_SERVER_DETECTION = 'none';
if (flags.includes('--build-only')) console.log(built);
else await import(pathToFileURL(built).href);
