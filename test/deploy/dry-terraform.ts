// Applies deploy/terraform with the real Terraform and no provider. Each resource becomes a built-in
// `terraform_data` that holds its arguments, so every expression, validation and dependency is worked out for real.
import { copyFile, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '@matchday/core';
import { run } from '@matchday/testing/cached-folder';
import { checkersFolder } from './checkers.js';

export const TERRAFORM_FOLDER = packagePath('deploy/terraform');
export const PROJECT_NUMBER = '123456789012';

type Body = Record<string, unknown>;
type Blocks = Record<string, Record<string, [Body]>>;
export interface ParsedFile {
  resource?: Blocks;
  data?: Blocks;
  [kind: string]: unknown;
}
export interface Resource {
  /** With `data_` before a data source's. */
  type: string;
  name: string;
  values: Body;
}

/** What Google would fill in. `self(x)` stands for the resource's own argument x. */
const FILLED_IN: Record<string, Record<string, unknown>> = {
  data_google_project: { number: PROJECT_NUMBER },
  google_compute_network: { id: 'projects/${var.project}/global/networks/self(name)' },
  google_project_service_identity: {
    email: `service-${PROJECT_NUMBER}@gcp-sa-pubsub.iam.gserviceaccount.com`,
  },
  google_pubsub_topic: { id: 'projects/${var.project}/topics/self(name)' },
  google_redis_instance: {
    host: 'redis.invalid',
    port: 6378,
    auth_string: 'the-redis-password',
    server_ca_certs: [{ cert: '-----BEGIN CERTIFICATE-----' }],
  },
  google_secret_manager_secret: { id: 'projects/${var.project}/secrets/self(secret_id)' },
  google_secret_manager_secret_version: { version: '1' },
  google_service_account: {
    email: 'self(account_id)@${var.project}.iam.gserviceaccount.com',
    member: 'serviceAccount:self(account_id)@${var.project}.iam.gserviceaccount.com',
    name: 'projects/${var.project}/serviceAccounts/self(account_id)@${var.project}.iam.gserviceaccount.com',
  },
};
const REFERENCE = /\b(data\.)?(google_\w+)\.(\w+)(\[[^\]]+\])?(?:\.(\w+))?/g;

export async function parseTerraform(): Promise<Map<string, ParsedFile>> {
  const load = createRequire(join(await checkersFolder(), 'index.js'));
  const { parse } = load('@cdktn/hcl2json') as { parse: (name: string, text: string) => Promise<ParsedFile> };
  const files = new Map<string, ParsedFile>();
  for (const name of await readdir(TERRAFORM_FOLDER)) {
    if (name.endsWith('.tf'))
      files.set(name, await parse(name, await readFile(join(TERRAFORM_FOLDER, name), 'utf8')));
  }
  return files;
}

/** Each `[type, attribute]` that the configuration reads. */
export function attributesRead(files: Map<string, ParsedFile>): [string, string][] {
  const text = JSON.stringify([...files.values()]);
  return [...text.matchAll(REFERENCE)].flatMap(([, data, type, , , attribute]) =>
    attribute ? [[`${data ? 'data_' : ''}${type}`, attribute] as [string, string]] : [],
  );
}

/** With no provider to fetch and the version check off, Terraform contacts nothing. */
export function terraform(cwd: string, args: string[]): Promise<string> {
  return run('terraform', args, { cwd, env: { PATH: process.env.PATH, HOME: cwd, CHECKPOINT_DISABLE: '1' } });
}

export async function dryApply(
  files: Map<string, ParsedFile>,
  variables: object,
  args: string[] = [],
): Promise<{ resources: Resource[]; outputs: Body }> {
  const folder = await mkdtemp(join(tmpdir(), 'matchday-terraform-'));
  try {
    for (const name of ['variables.tf', 'topology.json', 'warehouse.json'])
      await copyFile(join(TERRAFORM_FOLDER, name), join(folder, name));
    for (const [name, file] of files) {
      if (name !== 'main.tf' && name !== 'variables.tf')
        await writeFile(join(folder, `${name}.json`), withoutProvider(file));
    }
    await writeFile(join(folder, 'terraform.tfvars.json'), JSON.stringify(variables));
    await terraform(folder, ['apply', '-auto-approve', '-input=false', '-no-color', ...args]);
    return readState(await readFile(join(folder, 'terraform.tfstate'), 'utf8'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function readState(text: string): { resources: Resource[]; outputs: Body } {
  const state = JSON.parse(text) as {
    outputs: Record<string, { value: unknown }>;
    resources: { name: string; instances: { attributes: { input: { value: { given: Body } } } }[] }[];
  };
  const resources = state.resources.flatMap(({ name: address, instances }) => {
    const [type = '', name] = address.split('--');
    return name
      ? instances.map(({ attributes }) => ({ type, name, values: attributes.input.value.given }))
      : [];
  });
  return {
    resources,
    outputs: Object.fromEntries(Object.entries(state.outputs).map(([name, { value }]) => [name, value])),
  };
}

function withoutProvider({ resource = {}, data = {}, ...rest }: ParsedFile): string {
  const standIns: Record<string, Body> = {};
  const sources = Object.entries(data).map(([type, blocks]) => [`data_${type}`, blocks] as const);
  for (const [type, blocks] of [...Object.entries(resource), ...sources]) {
    for (const [name, [{ count, for_each, depends_on, lifecycle, ...given }]] of Object.entries(blocks)) {
      const meta = {
        count,
        for_each,
        depends_on: (depends_on as string[] | undefined)?.map((each) => each.slice(2, -1)),
      };
      if (type === 'terraform_data') standIns[name] = { ...meta, ...given };
      else
        standIns[`${type}--${name}`] = {
          ...meta,
          input: { given: expandDynamic(given), filled: fillIn(type, given) },
        };
    }
  }
  const config = {
    ...rest,
    resource: Object.keys(standIns).length > 0 ? { terraform_data: standIns } : undefined,
  };
  return JSON.stringify(config, (_, value: unknown) => (typeof value === 'string' ? redirect(value) : value));
}

function fillIn(type: string, given: Body): unknown {
  return JSON.parse(JSON.stringify(FILLED_IN[type] ?? {}), (_, value: unknown) =>
    typeof value === 'string'
      ? value.replaceAll(/self\((\w+)\)/g, (_all, name: string) => String(given[name]))
      : value,
  );
}

/** `output` is unknown while planning, so a `for_each` that leans on a resource fails here as it would there. */
function redirect(text: string): string {
  return text.replaceAll(
    REFERENCE,
    (_, data: string | undefined, type: string, name: string, key = '', attribute?: string) => {
      const fullType = `${data ? 'data_' : ''}${type}`;
      const side = attribute && attribute in (FILLED_IN[fullType] ?? {}) ? 'filled' : 'given';
      return `terraform_data.${fullType}--${name}${key as string}${attribute ? `.output.${side}.${attribute}` : ''}`;
    },
  );
}

/** A dynamic block becomes a `for` expression. */
function expandDynamic(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(expandDynamic);
  if (typeof value !== 'object' || value === null) return value;
  const { dynamic = {}, ...plain } = value as {
    dynamic?: Record<string, { for_each: string; content: [Body] }[]>;
  };
  const expanded = Object.entries(dynamic).map(([name, blocks]) => {
    const lists = blocks.map(({ for_each, content }) => {
      const items = `[for key, value in ${toHcl(for_each)} : { key = key, value = value }]`;
      return `[for ${name} in ${items} : ${toHcl(content[0])}]`;
    });
    return [name, `\${flatten([${lists.join(', ')}])}`];
  });
  return Object.fromEntries([
    ...Object.entries(plain).map(([key, each]) => [key, expandDynamic(each)]),
    ...expanded,
  ]);
}

function toHcl(value: unknown): string {
  if (typeof value === 'string') return `"${value}"`;
  if (Array.isArray(value)) return `[${value.map(toHcl).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  return `{ ${Object.entries(value)
    .map(([key, each]) => `${key} = ${toHcl(each)}`)
    .join(', ')} }`;
}
