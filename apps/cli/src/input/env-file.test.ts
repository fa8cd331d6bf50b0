import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { afterAll, expect, test } from 'vitest';
import { UserError } from '@matchday/core';
import { chooseEnvFile, loadEnvFile, parseEnvFile } from './env-file.js';

const folder = mkdtempSync(join(tmpdir(), 'matchday-env-'));
afterAll(() => rmSync(folder, { recursive: true }));

function load(content: string | Buffer, env: NodeJS.ProcessEnv = {}) {
  writeFileSync(join(folder, '.env'), content);
  loadEnvFile(join(folder, '.env'), env);
  return env;
}

const CLEAN = 'WINDOW_SECONDS=10\nMEMBERS_URI=gs://club/señores.txt\n';

test.each<[string, string | Buffer]>([
  ['clean', CLEAN],
  ['a UTF-8 mark', `\ufeff${CLEAN}`],
  ['UTF-16, as PowerShell writes', Buffer.from(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', iconv.encode(CLEAN, 'utf16be', { addBOM: true })],
  ['Windows-1252', iconv.encode(CLEAN, 'windows-1252')],
  ['CR alone', CLEAN.replaceAll('\n', '\r')],
  [
    'spaces, blanks and comments',
    '# ours\n\n  WINDOW_SECONDS = 10  # short\n\t\nMEMBERS_URI=\tgs://club/señores.txt ',
  ],
  ['quotes and export', `export WINDOW_SECONDS="10" # short\nexport MEMBERS_URI='gs://club/señores.txt'`],
  ["a word processor's quotes", 'WINDOW_SECONDS=“10”\nMEMBERS_URI=‘gs://club/señores.txt’'],
  ['lower case', 'window_seconds=10\nMembers_Uri=gs://club/señores.txt'],
  [
    'cmd, PowerShell and YAML',
    'set WINDOW_SECONDS=5\n$env:WINDOW_SECONDS = "10"\nMEMBERS_URI: gs://club/señores.txt',
  ],
  ['a reference', 'B=club\nWINDOW_SECONDS=10\nMEMBERS_URI=gs://${B}/señores.txt'],
])('%s gives the same settings', (_, content) => {
  expect(load(content)).toMatchObject({ WINDOW_SECONDS: '10', MEMBERS_URI: 'gs://club/señores.txt' });
});

test("a deployed project's settings serve every command but the next deploy", () => {
  writeFileSync(join(folder, 'club.env'), '');
  const options = { dataDir: folder, project: 'club' };
  expect(chooseEnvFile('tail', options)).toBe(join(folder, 'club.env'));
  expect(chooseEnvFile('tail', { ...options, env: 'mine.env' })).toBe('mine.env');
  expect(chooseEnvFile('tail', { ...options, project: 'other' })).toBeUndefined();
  expect(chooseEnvFile('deploy', options)).toBeUndefined();
});

test('the environment wins, also inside references', () => {
  expect(load('A=file\nB=${A}-gcs', { A: 'env' })).toEqual({ A: 'env', B: 'env-gcs' });
});

test.each([
  ['A=redis://:p#s$w=d@host', 'redis://:p#s$w=d@host'],
  ["A='${B} # \\n'", '${B} # \\n'],
  ['A="two\nlines \\"\\${B}\\""', 'two\nlines "${B}"'],
  ['A=C:\\new\\models', 'C:\\new\\models'],
  ['A= # unset', ''],
])('%j keeps its value', (text, value) => {
  expect(parseEnvFile(text).get('A')).toBe(value);
});

test.each([
  ['A=1\nKEY hunter2', 'line 2: expected NAME=value'],
  ['\nA="hunter2\nB=2', 'line 2: the quote after A= is never closed'],
  ['A="x"hunter2', 'line 1: A has text after its closing quote'],
  ['A=${constructor}hunter2', 'line 1: ${constructor} is not set'],
])('%j is refused by line, with no value quoted', (text, message) => {
  expect(() => load(text)).toThrow(`.env: ${message}`);
  expect(() => load(text)).not.toThrow('hunter2');
});

test('any value survives double quotes', () => {
  const value = fc.string({ unit: 'binary' }).filter((text) => !/[\0\r]/.test(text));
  fc.assert(
    fc.property(fc.oneof(value, fc.string()), (text) => {
      expect(parseEnvFile(`A="${text.replaceAll(/["\\$]/g, '\\$&')}"`).get('A')).toBe(text);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('any text is read, or refused by line', () => {
  const token = fc.constantFrom(
    'A',
    'b',
    '=',
    '=',
    '"',
    "'",
    '\\',
    '\n',
    '\r',
    ' ',
    '#',
    '${A}',
    '${',
    '\0',
    'export ',
    ': ',
  );
  fc.assert(
    fc.property(fc.string({ unit: token, maxLength: 20 }), (text) => {
      try {
        for (const name of parseEnvFile(`A=${text}`).keys()) expect(name).toMatch(/^\w+$/);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
        expect((error as Error).message).toMatch(/^line \d+: /);
      }
    }),
    { seed: 2, numRuns: 3000 },
  );
});
