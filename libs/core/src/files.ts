import { renameSync, writeFileSync } from 'node:fs';

/** Readers see the old file or the whole new one, even after a crash. Only one writer may be at work on a path. */
export function replaceFile(path: string, data: string | Buffer, { isPrivate = false } = {}): void {
  writeFileSync(`${path}.new`, data, { mode: isPrivate ? 0o600 : 0o666, flush: true });
  renameSync(`${path}.new`, path);
}
