import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { packagePath } from '@matchday/core';
import { scratchFolder } from '@matchday/testing/scratch';

const CHECKOUT = {
  'package.json': '{ "type": "module" }',
  'package-lock.json': '{ "packages": {} }',
  'nest-cli.json': '',
  'tsconfig.json': '',
  'apps/main.ts': '',
  'libs/rule.test.ts': '',
  'dist/.built': '',
  'bin/npm': '#!/bin/sh\necho "$@" >> calls',
  calls: '',
};

test.each([
  ['apps/main.ts', 'run --silent build\n'],
  ['package-lock.json', 'run --silent build\n'],
  ['libs/rule.test.ts', ''],
])('after a change to %s, setup asks npm for %j', (changed, calls) => {
  const root = scratchFolder();
  cpSync(packagePath('scripts/setup.js'), join(root, 'scripts/setup.js'));
  for (const [name, text] of Object.entries(CHECKOUT)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text, { mode: 0o755 });
  }
  const [built, later] = [Date.now() / 1000 + 10, Date.now() / 1000 + 20];
  utimesSync(join(root, 'dist/.built'), built, built);
  utimesSync(join(root, changed), later, later);
  const env = { PATH: join(root, 'bin') };
  execFileSync(process.execPath, [join(root, 'scripts/setup.js')], { env, stdio: 'ignore' });
  expect(readFileSync(join(root, 'calls'), 'utf8')).toBe(calls);
});
