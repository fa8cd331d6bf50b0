import type { PipelineManifest } from '@matchday/contracts';
import { UserError } from '@matchday/core';
import { problem, type Finding } from './finding.js';
import type { BuiltPipeline } from './terraform-inputs.js';

/** With `matchday-` before it, this fits the 30 characters of a service account's name. */
const DEPLOYABLE_NAME = /^[a-z]([a-z0-9-]{0,19}[a-z0-9])?$/;
const OUR_ACCOUNTS = ['builder', 'console-page', 'console-sign', 'push', 'tick'];

export function checkPipelines(manifests: readonly PipelineManifest[]): Finding[] {
  return manifests.flatMap(({ name }) => {
    if (OUR_ACCOUNTS.includes(name))
      return problem(name, "is the name of one of Matchday's accounts. Rename it");
    if (DEPLOYABLE_NAME.test(name)) return [];
    return problem(
      name,
      'needs a name of at most 21 small letters, digits and hyphens, for its service account',
    );
  });
}

/** A pipeline that is not named keeps running as it is: forgetting a flag must not delete its subscriptions. */
export function choosePipelines(
  deployed: BuiltPipeline[],
  given: readonly PipelineManifest[],
  removed: string[],
  tag: string,
): { all: BuiltPipeline[]; changed: BuiltPipeline[] } {
  const names = deployed.map(({ manifest }) => manifest.name);
  const unknown = removed.find((name) => !names.includes(name));
  if (unknown)
    throw new UserError(
      `No pipeline named "${unknown}" is deployed. There are: ${names.join(', ') || 'none'}.`,
    );
  const changed = given.map((manifest) => ({ manifest, image: `pipeline-${manifest.name}:${tag}` }));
  const leaving = [...removed, ...given.map(({ name }) => name)];
  const kept = deployed.filter(({ manifest }) => !leaving.includes(manifest.name));
  return { all: [...kept, ...changed], changed };
}
