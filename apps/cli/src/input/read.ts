import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { codeOf, messageOf, note, UserError } from '@matchday/core';

const CAUSES: Record<string, string> = {
  ENOENT: 'does not exist',
  EISDIR: 'is a folder',
  EACCES: 'may not be read',
};

/** The bytes of a file, or of standard input for `-`. */
export async function readInput(file: string): Promise<Buffer> {
  if (file === '-') {
    if (process.stdin.isTTY) note('Reading from the terminal. End with Ctrl-D.');
    return buffer(process.stdin);
  }
  try {
    return await readFile(file);
  } catch (error) {
    throw new UserError(`${file} ${CAUSES[String(codeOf(error))] ?? `cannot be read: ${messageOf(error)}`}`);
  }
}
