import { UserError } from './errors.js';
import { parseBoolean } from './text.js';

export type Environment = Record<string, string | undefined>;

export interface Setting<T> {
  /** Completes "NAME must be …". */
  takes: string;
  /** Gives undefined for a bad value. */
  parse(text: string): T | undefined;
  /** Stands when the variable is unset or blank. */
  fallback: T;
  /** Keeps a bad value out of the error message. */
  secret?: boolean;
}

interface Range {
  min?: number;
  max?: number;
}

function numeric(noun: string, form: RegExp, fallback: number, { min = 0, max }: Range): Setting<number> {
  return {
    takes: `${noun} ${max === undefined ? `of at least ${min}` : `from ${min} to ${max}`}`,
    fallback,
    parse: (text) => {
      const value = Number(text);
      return form.test(text) && value >= min && value <= (max ?? 1e12) ? value : undefined;
    },
  };
}

const DECIMAL = /^-?\d*\.?\d+$/;

export const setting = {
  number: (fallback: number, range: Range = {}): Setting<number> =>
    numeric('a number', DECIMAL, fallback, range),
  integer: (fallback: number, range: Range = {}): Setting<number> =>
    numeric('a whole number', /^-?\d+$/, fallback, range),
  seconds: (fallback: number, range: Range = {}): Setting<number> =>
    numeric('a number of seconds', DECIMAL, fallback, range),
  flag: (fallback: boolean): Setting<boolean> => ({ takes: 'true or false', parse: parseBoolean, fallback }),

  choice: <const C extends string, const F extends C | undefined>(
    choices: readonly C[],
    fallback: F,
  ): Setting<C | F> => ({
    takes: `one of ${choices.join(', ')}`,
    parse: (text) => choices.find((choice) => choice === text),
    fallback,
  }),

  text: <F extends string | undefined>(fallback: F, takes = 'text', form = /./): Setting<string | F> => ({
    takes,
    parse: (text) => (form.test(text) ? text : undefined),
    fallback,
  }),

  secret: (): Setting<string | undefined> => ({ ...setting.text(undefined), secret: true }),

  /** Secret, since a URL can hold a password. */
  url: <F extends string | undefined>(fallback: F, schemes: string[]): Setting<string | F> => ({
    takes: `a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`,
    parse: (text) => {
      const url = URL.parse(text);
      return url?.hostname && schemes.includes(url.protocol.slice(0, -1)) ? text : undefined;
    },
    fallback,
    secret: true,
  }),

  list: (fallback: string[], items: string, form: RegExp): Setting<string[]> => ({
    takes: `${items}, with commas between them`,
    parse: (text) => {
      const list = text.split(',').map((item) => item.trim());
      return list.every((item) => form.test(item)) ? list : undefined;
    },
    fallback,
  }),
};

export type SettingShape = Record<string, Setting<unknown>>;
export type SettingValues<Shape extends SettingShape> = {
  readonly [Name in keyof Shape]: Shape[Name]['fallback'];
};

/** Reads every setting of `shape`, or throws one error that names each bad one and what it takes. */
export function readSettings<Shape extends SettingShape>(
  shape: Shape,
  environment: Environment,
): SettingValues<Shape> {
  const values: Record<string, unknown> = {};
  const problems: string[] = [];
  for (const [name, definition] of Object.entries(shape)) {
    const text = environment[name]?.trim();
    values[name] = text ? definition.parse(text) : definition.fallback;
    if (text && values[name] === undefined) {
      problems.push(
        `${name} must be ${definition.takes}${definition.secret ? '' : `, not ${JSON.stringify(text)}`}`,
      );
    }
  }
  if (problems.length > 0) throw new UserError(problems.join('\n'));
  return values as SettingValues<Shape>;
}

/** A base class whose instances hold checked settings, so that the class can be a Nest injection token. */
export function defineSettings<Shape extends SettingShape>(
  shape: Shape,
): new (environment: Environment) => SettingValues<Shape> {
  return class {
    constructor(environment: Environment) {
      Object.assign(this, readSettings(shape, environment));
    }
  } as new (environment: Environment) => SettingValues<Shape>;
}
