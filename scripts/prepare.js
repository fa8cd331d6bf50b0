// Copies ONNX Runtime for this platform into vendor/, which the package and the inference image carry.
// As a dependency, its install script would download CUDA on the machine of whoever installs Matchday.
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const source = join(root, 'node_modules/onnxruntime-node');
const copy = join(root, 'vendor/onnxruntime-node');
const binaries = join('bin/napi-v6', process.platform, process.arch);

// npm never packs the lock file under its own name, and `matchday deploy` builds images from it.
cpSync(join(root, 'package-lock.json'), join(root, 'vendor/package-lock.json'));

rmSync(copy, { recursive: true, force: true });
mkdirSync(copy, { recursive: true });
if (existsSync(join(source, binaries))) {
  for (const folder of ['dist', binaries])
    cpSync(join(source, folder), join(copy, folder), { recursive: true });
  const { name, version, license, repository } = JSON.parse(
    readFileSync(join(source, 'package.json'), 'utf8'),
  );
  writeFileSync(
    join(copy, 'package.json'),
    JSON.stringify({ name, version, license, repository, type: 'commonjs' }),
  );
} else {
  console.error(
    `ONNX Runtime has no build for ${process.platform} on ${process.arch}, so local models will not load.`,
  );
}
