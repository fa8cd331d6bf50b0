import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

interface Field {
  type: string;
  isRequired: boolean;
  choices?: string[];
}

const camelCase = (name: string): string =>
  name.replaceAll(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** The schema of one resource or data source, read from its CDK for Terraform declarations. */
export class ResourceSchema {
  private readonly blocks = new Map<string, Map<string, Field>>();
  private readonly text: string;
  private readonly root: string;

  /** `name` is a resource's type, or `data_` and a data source's, or `provider`. */
  constructor(
    typesFolder: string,
    private readonly name: string,
  ) {
    const file = join(typesFolder, 'lib', name.replaceAll('_', '-'), 'index.d.ts');
    if (!existsSync(file)) throw new Error(`The provider has no ${name}`);
    this.text = readFileSync(file, 'utf8');
    for (const [, block, body] of this.text.matchAll(/^export interface (\w+).*\{\n([^]*?)^\}/gm)) {
      const fields = new Map<string, Field>();
      for (const [, comment, field, optional, type] of body!.matchAll(
        /\/\*\*([^]*?)\*\/\s+readonly (\w+)(\??): (.*)/g,
      )) {
        const choices = /Possible values: (\[.*?\])/.exec(comment!)?.[1];
        fields.set(field!, {
          type: type!.replace(/( \| cdktf\.IResolvable)?;$/, ''),
          isRequired: !optional,
          choices: choices ? (JSON.parse(choices) as string[]) : undefined,
        });
      }
      this.blocks.set(block!, fields);
    }
    this.root = /^export interface (\w+Config)\b/m.exec(this.text)![1]!;
  }

  /** Whether other resources can read this attribute of it. */
  exports(attribute: string): boolean {
    const ownClass = /^export declare class \w+ extends cdktf\.Terraform[^]*?^\}/m.exec(this.text)![0];
    return ownClass.includes(` get ${camelCase(attribute)}()`);
  }

  /** What the provider would refuse. Blocks are lists of objects, as in Terraform's JSON. */
  *faults(values: object, block = this.root, path = this.name): Iterable<string> {
    const fields = this.blocks.get(block)!;
    const given = Object.entries(values).filter(([, value]) => value !== null) as [string, unknown][];
    for (const [name, { isRequired }] of fields) {
      if (isRequired && !given.some(([key]) => camelCase(key) === name)) yield `${path} needs ${name}`;
    }
    for (const [key, value] of given) {
      const field = /^[a-z0-9_]+$/.test(key) ? fields.get(camelCase(key)) : undefined;
      if (field) yield* this.valueFaults(value, field, `${path}.${key}`);
      else yield `${path} has no ${key}`;
    }
  }

  private *valueFaults(value: unknown, { type, choices }: Field, path: string): Iterable<string> {
    const item = type.replace('[]', '');
    if (this.blocks.has(item)) {
      if (!Array.isArray(value)) return void (yield `${path} must be a block`);
      if (value.length > 1 && item === type) yield `${path} may be given only once`;
      for (const each of value as object[]) yield* this.faults(each, item, path);
      return;
    }
    const actual = Array.isArray(value) ? `${typeof value[0]}[]` : typeof value;
    const expected = type === '{' ? 'object' : type;
    if (actual !== expected) yield `${path} must be ${expected}, not ${actual}`;
    else if (choices && ![value].flat().every((each) => choices.includes(each as string)))
      yield `${path} must be one of ${choices.join(', ')}`;
  }
}
