import { join } from 'node:path';
import { cachedFolder, run } from '@matchday/testing/cached-folder';

/** A folder that holds one package of conda-forge's, without what it depends on. */
export function condaPackage(name: string, version: string): Promise<string> {
  const create = (folder: string): Promise<string> =>
    run('micromamba', [
      'create',
      '-y',
      '--no-deps',
      '-c',
      'conda-forge',
      '-p',
      join(folder, 'env'),
      `${name}=${version}`,
    ]);
  return cachedFolder(name, version, create).then((folder) => join(folder, 'env'));
}
