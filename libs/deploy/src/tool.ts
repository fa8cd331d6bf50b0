import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { note, UserError } from '@matchday/core';
import { findOnPath } from '@matchday/programs';

const INSTALL_PAGES = {
  gcloud: 'https://cloud.google.com/sdk/docs/install',
  terraform: 'https://developer.hashicorp.com/terraform/install',
};

/** A program of the user's, run in their terminal so that it can show its progress and ask its questions. */
export class Tool {
  readonly env = { ...process.env };
  private readonly path: string;

  constructor(
    private readonly name: keyof typeof INSTALL_PAGES,
    private readonly folder: string,
    private readonly stopping: AbortSignal,
  ) {
    const path = findOnPath(name);
    if (!path) throw new UserError(`Deploying needs ${name}, which is not on PATH: ${INSTALL_PAGES[name]}`);
    this.path = path;
  }

  async run(...args: string[]): Promise<void> {
    note(`\n$ ${[this.name, ...args].join(' ')}`);
    await this.spawn(args, 'inherit');
  }

  /** Gives its output instead of showing it. */
  async read(...args: string[]): Promise<string> {
    return (await this.spawn(args, 'pipe')).trim();
  }

  private async spawn(args: string[], stdout: 'inherit' | 'pipe'): Promise<string> {
    if (this.stopping.aborted) throw new UserError('Stopped. Run the same command again to go on.');
    const child = spawn(this.path, args, {
      cwd: this.folder,
      env: this.env,
      stdio: ['inherit', stdout, 'inherit'],
    });
    let output = '';
    child.stdout?.setEncoding('utf8').on('data', (text: string) => (output += text));
    // Ctrl-C reaches it from the terminal. A second one would end Terraform before it has saved its state.
    const passOn = (): boolean => child.kill('SIGTERM');
    process.once('SIGTERM', passOn);
    const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
    process.off('SIGTERM', passOn);
    if (code === 0) return output;
    const step = args.filter((arg) => /^[a-z]+$/.test(arg)).join(' ');
    throw new UserError(
      `\`${this.name} ${step}\` failed (${signal ?? `exit code ${code}`}); its reason is above. Once that is mended, run the same command again.`,
    );
  }
}
