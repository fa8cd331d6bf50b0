import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedFolder, run } from '@matchday/testing/cached-folder';

const CHECKERS = ['@cdktn/hcl2json@0.24.0', 'dclint@3.1.0', 'dockerfile-utils@0.16.3'];
/** Its types are made from the schema of the provider version that deploy/terraform/main.tf asks for. */
const PROVIDER_TYPES = '@cdktf/provider-google-beta@16.12.1';

/** A folder whose node_modules holds the checkers. */
export function checkersFolder(): Promise<string> {
  return cachedFolder('deploy-checkers', CHECKERS.join(), (folder) =>
    run('npm', ['install', '--prefix', folder, '--ignore-scripts', '--no-audit', ...CHECKERS], {
      cwd: folder,
    }),
  );
}

/** Only the declarations are unpacked: the whole package has 300 MB. */
export function providerTypesFolder(): Promise<string> {
  return cachedFolder('provider-types', PROVIDER_TYPES, async (cwd) => {
    const archive = (await run('npm', ['pack', '--silent', PROVIDER_TYPES], { cwd })).trim();
    const wanted = ['--wildcards', 'package/package.json', 'package/lib/*/index.d.ts'];
    await run('tar', ['-xzf', archive, '--strip-components=1', ...wanted], { cwd });
    await rm(join(cwd, archive));
  });
}
