// gcloud and terraform are stand-ins that record their arguments. Nothing else is on PATH.
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, it } from 'vitest';
import { runMatchday } from '@matchday/testing/fleet';
import { parseEnvFile } from '../../apps/cli/src/input/env-file.js';

const STAND_IN = `#!/bin/sh
echo "\${0##*/} $*\${TF_VAR_region:+ (region $TF_VAR_region)}" >> "$RECORD/calls"
if [ -n "$FAIL" ] && [ "$1 $2" = "$FAIL" ]; then echo "it went wrong" >&2; exit 3; fi
case "$*" in
  "storage buckets list"*) printf '%s\\n' $BUCKETS ;;
  "state list") printf '%s\\n' "$STATE" ;;
  apply*) : > "$RECORD/applied" ;;
  "output -json") if [ -e "$RECORD/applied" ]; then printf '%s' "$OUTPUTS"; else echo '{}'; fi ;;
esac
`;
const SETTINGS = {
  ALLOWED_BUCKETS: 'my-venue-matchday',
  MODEL_QUESTION: `Is "anyone" in the fans' line? #1\n\${HOME} \\`,
};
const OUTPUTS = JSON.stringify({
  build: {
    value: {
      region: 'europe-west4',
      registry: 'registry/matchday',
      sources: 'gs://sources/source',
      service_account: 'builder',
    },
  },
  urls: { value: { join: 'https://join.example' } },
  settings: { value: SETTINGS },
});
const DEPLOYED = { BUCKETS: 'other my-venue-matchday-state' };

let folder;
beforeEach(() => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'matchday deploy ')));
  mkdirSync(join(folder, 'bin'));
  for (const name of ['gcloud', 'terraform'])
    writeFileSync(join(folder, 'bin', name), STAND_IN, { mode: 0o755 });
  return () => rmSync(folder, { recursive: true });
});

async function deploy(args, env = {}) {
  const result = await runMatchday(['deploy', '--project', 'my-venue', ...args], {
    cwd: folder,
    env: {
      PATH: join(folder, 'bin'),
      RECORD: folder,
      OUTPUTS,
      BUCKETS: '',
      STATE: '',
      FAIL: '',
      TF_VAR_region: undefined,
      ...env,
    },
  });
  const record = existsSync(join(folder, 'calls')) ? readFileSync(join(folder, 'calls'), 'utf8') : '';
  return {
    ...result,
    calls: record.split('\n').filter((call) => call && !/^terraform output|buckets list/.test(call)),
  };
}

it('makes the state bucket and the registry, builds, and applies the images that it built', async () => {
  writeFileSync(join(folder, 'venue.tfvars'), '');
  const { code, calls, stdout } = await deploy([
    '--region',
    'europe-west4',
    '--var-file',
    'venue.tfvars',
    '--yes',
  ]);
  const [, tag] = /image tag (\S+-\d{8}T\d{6}Z)/.exec(stdout);
  const apply = `terraform apply -auto-approve -input=false -var-file=${folder}/venue.tfvars -var=project=my-venue -var=image_tag=${tag} -var=region=europe-west4`;
  expect(calls).toEqual([
    'gcloud services enable cloudresourcemanager.googleapis.com serviceusage.googleapis.com storage.googleapis.com --project=my-venue',
    'gcloud storage buckets create gs://my-venue-matchday-state --project=my-venue --location=europe-west4 --uniform-bucket-level-access --public-access-prevention',
    'gcloud storage buckets update gs://my-venue-matchday-state --project=my-venue --versioning',
    'terraform init -input=false -reconfigure -backend-config=bucket=my-venue-matchday-state',
    `${apply} -target=terraform_data.build`,
    'gcloud builds submit . --config=deploy/cloudbuild.yaml --ignore-file=.dockerignore --project=my-venue --region=europe-west4 ' +
      `--service-account=builder --gcs-source-staging-dir=gs://sources/source --substitutions=_REGISTRY=registry/matchday,_TAG=${tag}`,
    apply,
  ]);
  expect(stdout).toContain('https://join.example');
  expect(stdout).toContain('matchday doctor --project my-venue');
  expect(
    Object.fromEntries(parseEnvFile(readFileSync(join(folder, '.matchday/my-venue.env'), 'utf8'))),
  ).toEqual(SETTINGS);
  expect(code).toBe(0);
});

it('goes back to earlier images without building, in the region of the last deploy', async () => {
  writeFileSync(join(folder, 'applied'), '');
  const { calls } = await deploy(['--image-tag', 'v1', '--yes'], DEPLOYED);
  expect(calls.slice(1)).toEqual([
    expect.stringContaining('terraform init'),
    'terraform apply -auto-approve -input=false -var=project=my-venue -var=image_tag=v1 (region europe-west4)',
  ]);
});

it('changes no service when the build fails', async () => {
  const { code, calls, stderr } = await deploy(['--yes'], { FAIL: 'builds submit' });
  expect(calls.at(-1)).toContain('gcloud builds submit');
  expect(stderr).toMatch(/it went wrong\n`gcloud builds submit` failed \(exit code 3\)/);
  expect(code).toBe(1);
});

it('lifts the protection of what is left, and then destroys', async () => {
  const STATE =
    'google_bigquery_table.output["offers_log"]\ngoogle_bigquery_table.view_0["offers"]\ngoogle_storage_bucket.data';
  const { code, calls } = await deploy(['--destroy', '--yes'], { ...DEPLOYED, STATE });
  expect(calls.slice(2).map((call) => call.replace(/ -auto-approve.*image_tag=\S+/, ''))).toEqual([
    'terraform apply -var=protect_data=false -target=google_bigquery_table.output["offers_log"] -target=google_storage_bucket.data',
    'terraform destroy -var=protect_data=false',
  ]);
  expect(code).toBe(0);
});

it.each([
  [[], 'Add --yes'],
  [['--yes', '--var-file', 'absent.tfvars'], 'absent.tfvars does not exist'],
  [['--yes', '--project', 'My Venue'], 'It takes a project id'],
  [['--yes', '--destroy'], 'Matchday is not deployed in my-venue'],
])('refuses %j before it changes anything', async (args, message) => {
  expect(await deploy(args)).toMatchObject({ code: 1, calls: [], stderr: expect.stringContaining(message) });
});

it('says which program is missing', async () => {
  rmSync(join(folder, 'bin/terraform'));
  expect(await deploy(['--yes'])).toMatchObject({
    code: 1,
    calls: [],
    stderr: expect.stringContaining('needs terraform'),
  });
});
