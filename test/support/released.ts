// The first release, built from git's history, for the tests and benchmarks that hold today's code to it.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { packagePath } from '@matchday/core';
import { cachedFolder, run } from './cached-folder.js';

export const RELEASED_COMMIT = '7f47d86';

/** A folder with that commit's sources, packages and `dist/`. Callers share it, so they must not change it. */
export function releasedFolder(): Promise<string> {
  return cachedFolder('released', RELEASED_COMMIT, async (cwd) => {
    const archive = join(cwd, 'sources.tar');
    await run('git', ['archive', '--output', archive, RELEASED_COMMIT], { cwd: packagePath() });
    await run('tar', ['-xf', archive], { cwd });
    await rm(archive);
    await run(process.execPath, ['scripts/setup.js'], { cwd });
  });
}

/** Its built apps. */
export async function releasedBuild(): Promise<string> {
  return join(await releasedFolder(), 'dist');
}

/** The script of one of its apps, such as `join` or `cli`. */
export async function releasedApp(name: string): Promise<string> {
  return join(await releasedBuild(), `${name}.js`);
}
