// Installs and builds when needed. It is plain JavaScript because it runs on the host's Node, before any install.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = join(dirname(fileURLToPath(import.meta.url)), '..');
const SOURCE_FOLDERS = ['apps', 'libs', 'scripts'];
/** The lock file is among them because the build holds a copy of the framework. */
const BUILD_FILES = ['package-lock.json', 'nest-cli.json', 'tsconfig.json'];

/** @param {string} path @returns {any} */
function readJson(path) {
  return existsSync(join(root, path)) ? JSON.parse(readFileSync(join(root, path), 'utf8')) : undefined;
}

/** @returns {boolean} */
function isInstalled() {
  // npm writes this file last, so an interrupted install has none.
  const installed = readJson('node_modules/.package-lock.json')?.packages ?? {};
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, locked]) => path === '' || locked.optional || installed[path]?.version === locked.version,
  );
}

/** @returns {boolean} */
function isBuilt() {
  const builtAtMs = statSync(join(root, 'dist/.built'), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)),
  );
  return [...sources, ...BUILD_FILES].every(
    (file) => file.endsWith('.test.ts') || statSync(join(root, file)).mtimeMs <= builtAtMs,
  );
}

/** @param {string} doing @param {string[]} args @returns {void} */
function npm(doing, args) {
  console.error(`${doing}…`);
  const { status } = spawnSync('npm', args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// No dependency needs its install script, and ONNX Runtime's would download CUDA.
if (!isInstalled())
  npm('Installing packages', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--loglevel=error']);
if (!isBuilt()) npm('Building', ['run', '--silent', 'build']);
