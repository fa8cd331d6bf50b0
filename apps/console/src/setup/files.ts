import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, replaceFile } from '@matchday/core';
import type { ObjectStore } from '@matchday/storage';

/** Where a file of the set-up lives. Readers see an old file or a whole new one. */
export interface Files {
  read(path: string): Promise<Buffer | undefined>;
  write(path: string, bytes: Buffer): Promise<unknown>;
  /** The names in a folder, which ends in a slash. */
  list(folder: string): Promise<string[]>;
  delete(path: string): Promise<void>;
}

export function bucketFiles(store: ObjectStore): Files {
  return {
    read: async (uri) => (await store.stat(uri)) && (await store.read(uri)).bytes,
    write: (uri, bytes) => store.write(uri, bytes),
    list: async (folder) => (await store.list(folder)).map(({ uri }) => uri.slice(folder.length)),
    delete: (uri) => store.delete(uri),
  };
}

/** On this machine, for its user alone: the place for what holds passwords. */
export const privateFiles: Files = {
  read: (path) => readFile(path).catch(unlessAbsent),
  write: async (path, bytes) => {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    replaceFile(path, bytes, { isPrivate: true });
  },
  list: async (folder) => (await readdir(folder).catch(unlessAbsent)) ?? [],
  delete: (path) => rm(path, { force: true }),
};

function unlessAbsent(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}
