// Lints, checks the format of and type-checks all Python in the repository: npm run lint:python
import { spawnSync } from 'node:child_process';
import { packagePath } from '@matchday/core';
import { pythonEnvironment } from './environment.js';

const CHECKS = [['ruff', 'check'], ['ruff', 'format', '--check'], ['mypy']];

const { path } = await pythonEnvironment('checks');
for (const check of CHECKS) {
  const { status } = spawnSync(path, ['-m', ...check, '.'], { cwd: packagePath(), stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
