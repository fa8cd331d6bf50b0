import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UserError } from '@matchday/core';
import { decodeText } from '@matchday/storage';

// Node's own parser skips a line that it cannot read, and a setting lost in silence is hard to find.
const ASSIGNMENT = /^(?:(?:export|set)\s+|\$env:)?([A-Za-z_][\w.-]*)\s*(?:=|:(?=\s))(.*)$/is;
const CLOSING_QUOTES: Record<string, string> = { '"': '"', "'": "'", '`': '`', '“': '”', '‘': '’' };
const ESCAPES: Record<string, string> = { n: '\n', '"': '"', '\\': '\\', $: '$' };

/** `matchday deploy` leaves a project's settings in the data folder, for the other commands to reach it by. */
export function chooseEnvFile(
  command: string,
  { env, project, dataDir }: { env?: string; project?: string; dataDir: string },
): string | undefined {
  if (env !== undefined || project === undefined || command === 'deploy') return env;
  const deployed = join(dataDir, `${project}.env`);
  return existsSync(deployed) ? deployed : undefined;
}

/** Adds the settings of `path`, or of `.env` if there is one, to `env`. What is set already wins. */
export function loadEnvFile(path: string | undefined, env: NodeJS.ProcessEnv): void {
  // A folder named .env is somebody's Python environment.
  if (path === undefined && !(existsSync('.env') && statSync('.env').isFile())) return;
  const file = path ?? '.env';
  try {
    for (const [name, value] of parseEnvFile(
      decodeText(readFileSync(file), env.TEXT_ENCODING || undefined),
      env,
    ))
      env[name] ??= value;
  } catch (error) {
    throw new UserError(`${file}: ${messageOf(error)}`);
  }
}

/** Reads `NAME=value` lines. `${NAME}` is filled in from `env` or an earlier line, except in single quotes. */
export function parseEnvFile(text: string, env: NodeJS.ProcessEnv = {}): Map<string, string> {
  const settings = new Map<string, string>();
  const lines = text.split(/\r\n|\r|\n/);
  for (let index = 0; index < lines.length; index++) {
    const lineNumber = index + 1;
    // Values may be secrets, so no message quotes one.
    const fault = (cause: string) => new UserError(`line ${lineNumber}: ${cause}`);
    const lookUp = (name: string): string => {
      const value = Object.hasOwn(env, name) ? env[name] : settings.get(name);
      if (value === undefined) throw fault(`\${${name}} is not set`);
      return value;
    };

    const line = lines[index]!.trimStart();
    // Ctrl-Z is how old Windows tools end a file.
    if (line === '' || line === '\x1a' || line.startsWith('#') || line.startsWith(';')) continue;
    const [, name, rest] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined || rest === undefined) throw fault('expected NAME=value, or a # before a comment');

    let value = rest.trimStart();
    const closing = CLOSING_QUOTES[value.charAt(0)];
    if (closing) {
      let end: number;
      while ((end = closingIndex(value, closing)) < 0) {
        if (++index === lines.length) throw fault(`the quote after ${name}= is never closed`);
        value += `\n${lines[index]}`;
      }
      if (!/^\s*(#|$)/.test(value.slice(end + 1))) throw fault(`${name} has text after its closing quote`);
      value = value.slice(1, end);
      if (closing === '"') {
        value = value.replace(/\\([n"\\$])|\$\{(\w+)\}/g, (_, escaped?: string, reference?: string) =>
          escaped ? ESCAPES[escaped]! : lookUp(reference!),
        );
      }
    } else {
      value = rest
        .replace(/\s#.*/s, '')
        .trim()
        .replace(/\$\{(\w+)\}/g, (_, reference: string) => lookUp(reference));
    }
    if (value.includes('\0')) throw fault(`${name} holds a zero byte; save the file as UTF-8`);
    settings.set(name, value);
    // Our settings are in capitals, while some of other programs', such as `https_proxy`, are not.
    if (name !== name.toUpperCase()) settings.set(name.toUpperCase(), value);
  }
  return settings;
}

function closingIndex(quoted: string, closing: string): number {
  for (let index = 1; index < quoted.length; index++) {
    if (quoted[index] === closing) return index;
    if (closing === '"' && quoted[index] === '\\') index++;
  }
  return -1;
}
