import { TryAgain } from '../words/context.js';
import type { Host, Resource, SideInput } from '../words/side-inputs.js';

/** A running pipeline's resources, and the versions of its side inputs at one moment. */
export class Surroundings {
  private constructor(
    private readonly host: Host,
    private readonly opened: Map<Resource<unknown>, unknown>,
    private readonly inputs: SideInput<unknown>[],
    private readonly versions = new Map<SideInput<unknown>, unknown>(),
  ) {}

  static open(host: Host, resources: Resource<unknown>[]): Surroundings {
    const inputs = resources.filter((resource): resource is SideInput<unknown> => 'uri' in resource);
    return new Surroundings(
      host,
      new Map(resources.map((resource) => [resource, resource.open(host)])),
      inputs,
    );
  }

  /** With the current versions. It throws while a side input has none, which a retry can mend. */
  async refreshed(): Promise<Surroundings> {
    let { versions } = this;
    for (const input of this.inputs) {
      const version = await this.use(input).current();
      if (version !== versions.get(input)) versions = new Map(versions).set(input, version);
    }
    return versions === this.versions
      ? this
      : new Surroundings(this.host, this.opened, this.inputs, versions);
  }

  read<T>(input: SideInput<T>): T {
    const version = this.versions.get(input);
    if (version !== undefined) return version as T;
    if (this.inputs.includes(input)) throw new TryAgain(`No good version of ${input.uri} has loaded`);
    throw new Error(`${input.uri} is not open: list it in pipeline(name, branches, { uses: [file] })`);
  }

  use<T>(resource: Resource<T>): T {
    if (!this.opened.has(resource)) this.opened.set(resource, resource.open(this.host));
    return this.opened.get(resource) as T;
  }

  async close(): Promise<void> {
    for (const [resource, opened] of this.opened) await resource.close?.(opened);
  }
}
