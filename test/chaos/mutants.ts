// Broken copies of the built services, to show that the checker can fail. The product has no such switch.
import { cp, mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ServiceName } from '@matchday/contracts';
import { packagePath } from '@matchday/core';

const MUTATIONS = {
  // Every delivery of a record looks new.
  deduplication: { find: /function identityOf\([^)]*\) \{/g, replace: '$& return crypto.randomUUID();' },
  // Outputs are still handed to the publisher, but are no longer stored with the state change.
  outbox: { find: /redis\.call\('HSET', OUTBOX, [^)]*\)/g, replace: '' },
};
export type Safeguard = keyof typeof MUTATIONS;

export interface Mutant extends AsyncDisposable {
  buildDir: string;
}

/** It throws unless the mutation applies to every service, so that a change to the source cannot disarm it. */
export async function buildWithout(safeguard: Safeguard, services: ServiceName[]): Promise<Mutant> {
  const { find, replace } = MUTATIONS[safeguard];
  const bundles = new Map<string, string>();
  for (const file of services.map((service) => `${service}.js`)) {
    const source = await readFile(packagePath('dist', file), 'utf8');
    const mutated = source.replaceAll(find, replace);
    if (mutated === source)
      throw new Error(`dist/${file} holds no ${String(find)}, so its ${safeguard} is still on`);
    bundles.set(file, mutated);
  }
  // Inside the package, where a bundle finds its dependencies.
  await mkdir(packagePath('.cache'), { recursive: true });
  const buildDir = await mkdtemp(packagePath('.cache', 'mutant-'));
  await cp(packagePath('dist'), buildDir, { recursive: true, filter: (path) => !path.endsWith('.map') });
  for (const [file, mutated] of bundles) await writeFile(join(buildDir, file), mutated);
  return { buildDir, [Symbol.asyncDispose]: () => rm(buildDir, { recursive: true, force: true }) };
}
