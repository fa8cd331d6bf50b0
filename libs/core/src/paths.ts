import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

function findPackageRoot(folder: string): string {
  if (existsSync(join(folder, 'package.json'))) return folder;
  if (dirname(folder) === folder) throw new Error("Matchday's package.json is missing");
  return findPackageRoot(dirname(folder));
}

/** A path inside the checkout, installed package or image, whether this code runs bundled or not. */
export function packagePath(...parts: string[]): string {
  return join(findPackageRoot(import.meta.dirname), ...parts);
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
}

/** A path in the user's cache of downloads: model weights, Redis and FFmpeg. */
export function cachePath(...parts: string[]): string {
  const { MATCHDAY_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  return join(MATCHDAY_CACHE_DIR || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'matchday'), ...parts);
}
