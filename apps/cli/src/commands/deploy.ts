import { InvalidArgumentError, Option, type Command } from 'commander';
import { Deployment, type DeployOptions } from '@matchday/deploy';

export function define(command: Command): void {
  command
    .requiredOption(
      '--project <id>',
      'the Google Cloud project',
      shaped(/^([a-z][a-z0-9.-]*:)?[a-z][a-z0-9-]{4,28}[a-z0-9]$/, 'a project id, such as my-venue-123'),
    )
    .option(
      '--region <name>',
      'where to deploy (default: where it is deployed now, or us-central1)',
      shaped(/^[a-z]+-[a-z]+\d+$/, 'a region, such as europe-west4'),
    )
    .option('--var-file <file>', 'Terraform variables, beside those in deploy/terraform/terraform.tfvars')
    .option(
      '--image-tag <tag>',
      'run images that an earlier deploy built, and build none',
      shaped(/^\w[\w.-]{0,127}$/, 'an image tag'),
    )
    .addOption(new Option('--destroy', 'delete the deployment and its data').conflicts('imageTag'))
    .option('--yes', "apply Terraform's plans without asking")
    .action(async () => {
      const options = command.optsWithGlobals<DeployOptions & { destroy?: boolean }>();
      const deployment = new Deployment(options);
      await (options.destroy ? deployment.destroy() : deployment.apply());
    });
}

function shaped(form: RegExp, takes: string): (text: string) => string {
  return (text) => {
    if (!form.test(text)) throw new InvalidArgumentError(`It takes ${takes}.`);
    return text;
  };
}
