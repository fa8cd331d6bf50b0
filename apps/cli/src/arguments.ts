// Parsers for commander. Each refusal says what is taken.
import { InvalidArgumentError } from 'commander';

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`It takes a whole number, ${range}.`);
  };
}

export function positiveNumber(max: number): (text: string) => number {
  return (text) => {
    if (Number(text) > 0 && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It takes a number above 0, up to ${max}.`);
  };
}

export function shaped(form: RegExp, takes: string): (text: string) => string {
  return (text) => {
    if (!form.test(text)) throw new InvalidArgumentError(`It takes ${takes}.`);
    return text;
  };
}

export function oneOf<T extends string>(choices: readonly T[]): (text: string) => T {
  return (text) => {
    const choice = choices.find((name) => comparable(name) === comparable(text));
    if (choice) return choice;
    throw new InvalidArgumentError(`"${text}" is not one of ${choices.join(', ')}.`);
  };
}

/** Takes `a,b` as well as the same option or argument given several times. */
export function listOf<T extends string>(choices: readonly T[]): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...new Set([...earlier, ...text.split(',').map(oneOf(choices))])];
}

/** For names that are known only once the pipelines are, which is after commander has parsed. It takes `a,b` too. */
export function chosenFrom(choices: readonly string[], texts: readonly string[]): string[] {
  return [...new Set(texts.flatMap((text) => listOf(choices)(text)))];
}

/** For an option that may be repeated. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

function comparable(name: string): string {
  return name.trim().toLowerCase().replaceAll('_', '-');
}
