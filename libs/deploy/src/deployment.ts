import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { formatTable, packagePath, stopSignal, UserError } from '@matchday/core';
import { Tool } from './tool.js';

export interface DeployOptions {
  project: string;
  dataDir: string;
  region?: string;
  varFile?: string;
  imageTag?: string;
  yes?: boolean;
}

/** As in deploy/terraform/outputs.tf. */
interface Outputs {
  build: { region: string; registry: string; sources: string; service_account: string };
  urls: Record<string, string>;
  settings: Record<string, string>;
}

/** Terraform cannot enable these, since it needs them to begin. */
const FIRST_APIS = ['cloudresourcemanager', 'serviceusage', 'storage'].map((api) => `${api}.googleapis.com`);
/** What `protect_data` guards. */
const PROTECTED = /^(google_storage_bucket\.data$|google_bigquery_table\.output\[)/;

/** Matchday in one project. Every step can be repeated, so a run that failed is mended by another. */
export class Deployment {
  private readonly gcloud: Tool;
  private readonly terraform: Tool;
  private readonly stateBucket: string;
  private readonly settingsFile: string;
  private readonly tag: string;

  constructor(private readonly options: DeployOptions) {
    const { project, dataDir, varFile, imageTag, yes } = options;
    if (!existsSync(packagePath('deploy/Dockerfile')))
      throw new UserError(
        "Deploying builds the images from source, so run it in a clone of Matchday's repository.",
      );
    if (varFile && !existsSync(varFile)) throw new UserError(`${resolve(varFile)} does not exist.`);
    const stopping = stopSignal();
    this.gcloud = new Tool('gcloud', packagePath(), stopping);
    this.terraform = new Tool('terraform', packagePath('deploy/terraform'), stopping);
    if (!yes && !process.stdin.isTTY)
      throw new UserError('There is no terminal in which to approve the plan. Add --yes to apply it unseen.');
    this.stateBucket = `${project.replaceAll(/[:.]/g, '-')}-matchday-state`;
    this.settingsFile = join(dataDir, `${project}.env`);
    this.tag = imageTag ?? newTag();
  }

  async apply(): Promise<void> {
    const { project, imageTag } = this.options;
    await this.gcloud.run('services', 'enable', ...FIRST_APIS, `--project=${project}`);
    if (!(await this.hasStateBucket())) await this.createStateBucket();
    await this.openState();
    if (!imageTag) await this.buildImages();
    await this.change('apply');

    const { urls = {}, settings = {} } = await this.outputs();
    this.saveSettings(settings);
    console.log(`\n${formatTable([['service', 'address'], ...Object.entries(urls)])}\n`);
    console.log(
      `Matchday is deployed, with the image tag ${this.tag}. New permissions can take a few minutes. Then check it:`,
    );
    console.log(`  matchday doctor --project ${project}`);
  }

  async destroy(): Promise<void> {
    if (!(await this.hasStateBucket()))
      throw new UserError(
        `Matchday is not deployed in ${this.options.project}: it has no bucket ${this.stateBucket}.`,
      );
    await this.openState();
    // A destroy goes by the protection that the state holds, so that has to be lifted first.
    const guarded = (await this.terraform.read('state', 'list'))
      .split('\n')
      .filter((each) => PROTECTED.test(each));
    const unprotected = '-var=protect_data=false';
    if (guarded.length > 0)
      await this.change('apply', unprotected, ...guarded.map((each) => `-target=${each}`));
    await this.change('destroy', unprotected);
    rmSync(this.settingsFile, { force: true });
    console.log(
      `\nMatchday is removed. Terraform's state is left: gcloud storage rm --recursive gs://${this.stateBucket}`,
    );
  }

  /** Bucket names are global, so only a listing shows that this one is the project's own. */
  private async hasStateBucket(): Promise<boolean> {
    const names = await this.gcloud.read(
      'storage',
      'buckets',
      'list',
      `--project=${this.options.project}`,
      '--format=value(name)',
    );
    return names.split('\n').includes(this.stateBucket);
  }

  private async createStateBucket(): Promise<void> {
    const { project, region } = this.options;
    const bucket = [`gs://${this.stateBucket}`, `--project=${project}`];
    const location = region ? [`--location=${region}`] : [];
    const privacy = ['--uniform-bucket-level-access', '--public-access-prevention'];
    await this.gcloud.run('storage', 'buckets', 'create', ...bucket, ...location, ...privacy);
    await this.gcloud.run('storage', 'buckets', 'update', ...bucket, '--versioning');
  }

  private async openState(): Promise<void> {
    await this.terraform.run(
      'init',
      '-input=false',
      '-reconfigure',
      `-backend-config=bucket=${this.stateBucket}`,
    );
    // Forgetting --region must not move everything. Terraform lets a variables file win over this.
    const { build } = await this.outputs();
    if (build) this.terraform.env.TF_VAR_region ??= build.region;
  }

  private async buildImages(): Promise<void> {
    await this.change('apply', '-target=terraform_data.build');
    const { build } = await this.outputs();
    if (!build)
      throw new UserError('Terraform gave no `build` output, so there is nowhere to build the images.');
    await this.gcloud.run(
      ...['builds', 'submit', '.', '--config=deploy/cloudbuild.yaml', '--ignore-file=.dockerignore'],
      `--project=${this.options.project}`,
      `--region=${build.region}`,
      `--service-account=${build.service_account}`,
      `--gcs-source-staging-dir=${build.sources}`,
      `--substitutions=_REGISTRY=${build.registry},_TAG=${this.tag}`,
    );
  }

  private change(verb: 'apply' | 'destroy', ...args: string[]): Promise<void> {
    const { project, region, varFile, yes } = this.options;
    return this.terraform.run(
      verb,
      ...(yes ? ['-auto-approve', '-input=false'] : []),
      ...(varFile ? [`-var-file=${resolve(varFile)}`] : []),
      `-var=project=${project}`,
      `-var=image_tag=${this.tag}`,
      ...(region ? [`-var=region=${region}`] : []),
      ...args,
    );
  }

  private async outputs(): Promise<Partial<Outputs>> {
    const outputs = JSON.parse(await this.terraform.read('output', '-json')) as Record<
      string,
      { value: unknown }
    >;
    return Object.fromEntries(Object.entries(outputs).map(([name, { value }]) => [name, value]));
  }

  /** Every command with `--project` reads this file. */
  private saveSettings(settings: Outputs['settings']): void {
    const lines = Object.entries(settings).map(
      ([name, value]) => `${name}="${value.replaceAll(/["\\$]/g, '\\$&').replaceAll('\n', '\\n')}"\n`,
    );
    mkdirSync(this.options.dataDir, { recursive: true });
    writeFileSync(this.settingsFile, ['# Written by `matchday deploy`.\n', ...lines].join(''), {
      mode: 0o600,
    });
  }
}

/** Cloud Run starts a new revision only for an image name that it has not seen. */
function newTag(): string {
  const { version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string };
  return `${version}-${new Date().toISOString().replaceAll(/[-:]|\.\d+/g, '')}`;
}
