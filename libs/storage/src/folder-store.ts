import { randomUUID } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { mkdir, open, readdir, readFile, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import type { Readable } from 'node:stream';
import { BadInput } from '@matchday/contracts';
import { codeOf } from '@matchday/core';
import { ObjectStore, VersionGone, type ObjectInfo, type WriteOptions } from './object-store.js';
import { formatUri, parseUri, type ObjectPath } from './uri.js';

const ABSENT_CODES: unknown[] = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP'];

/** A file's custom metadata. `inode` tells when the file was replaced by hand, which drops it. */
interface Sidecar {
  format: 1;
  inode: string;
  metadata: Record<string, string>;
}

/** `gs://B/K` is the file `<root>/B/K`. Our own folders start with a dot, as no bucket's name can. */
export class FolderStore extends ObjectStore {
  private readonly root: string;

  constructor(root: string) {
    super();
    this.root = resolve(root);
  }

  async stat(uri: string): Promise<ObjectInfo | undefined> {
    const path = parseUri(uri);
    const stats = await unlessAbsent(uri, async () => stat(await this.realFile(path), { bigint: true }));
    if (!stats?.isFile()) return undefined;
    const sidecarText = await unlessAbsent(uri, () => readFile(this.sidecarFile(path), 'utf8'));
    const sidecar = sidecarText ? (JSON.parse(sidecarText) as Sidecar) : undefined;
    return describe(uri, stats, sidecar?.inode === String(stats.ino) ? sidecar.metadata : {});
  }

  async *chunks({ uri, generation }: Pick<ObjectInfo, 'uri' | 'generation'>): AsyncIterable<Buffer> {
    const file = await unlessAbsent(uri, async () => open(await this.realFile(parseUri(uri))));
    if (!file) throw new VersionGone(uri);
    try {
      const before = await file.stat({ bigint: true });
      if (generationOf(before) !== generation) throw new VersionGone(uri);
      if (before.size > 0)
        yield* file.createReadStream({
          autoClose: false,
          end: Number(before.size) - 1,
          highWaterMark: 1 << 20,
        });
      const after = await file.stat({ bigint: true });
      if (after.mtimeNs !== before.mtimeNs || after.size !== before.size) throw new VersionGone(uri);
    } finally {
      await file.close();
    }
  }

  async write(
    uri: string,
    data: Buffer | string | Readable,
    { metadata = {} }: WriteOptions = {},
  ): Promise<ObjectInfo> {
    const path = parseUri(uri);
    const file = join(this.root, path.bucket, path.name);
    await this.makeFolderFor(path);
    const staged = await this.stage(data);
    await rm(this.sidecarFile(path), { force: true });
    if (Object.keys(metadata).length > 0) {
      const sidecar: Sidecar = {
        format: 1,
        inode: String((await stat(staged, { bigint: true })).ino),
        metadata,
      };
      await mkdir(dirname(this.sidecarFile(path)), { recursive: true });
      await rename(await this.stage(JSON.stringify(sidecar)), this.sidecarFile(path));
    }
    await rename(staged, file);
    return describe(uri, await stat(file, { bigint: true }), metadata);
  }

  async list(prefix: string): Promise<ObjectInfo[]> {
    const { bucket, name: namePrefix } = parseUri(prefix, { prefix: true });
    const bucketFolder = join(this.root, bucket);
    const folder = join(bucketFolder, namePrefix.slice(0, namePrefix.lastIndexOf('/') + 1));
    const entries = await unlessAbsent(prefix, () =>
      readdir(folder, { recursive: true, withFileTypes: true }),
    );
    const names = (entries ?? []).map((entry) => relative(bucketFolder, join(entry.parentPath, entry.name)));
    const found: ObjectInfo[] = [];
    for (const name of names.filter((each) => each.startsWith(namePrefix)).sort()) {
      // What may not be read, such as a link out of the bucket, is not an object.
      const info = await this.stat(formatUri({ bucket, name })).catch((error: unknown) => {
        if (!(error instanceof BadInput)) throw error;
      });
      if (info) found.push(info);
    }
    return found;
  }

  async delete(uri: string): Promise<void> {
    if (!(await this.stat(uri))) return;
    const path = parseUri(uri);
    await rm(join(this.root, path.bucket, path.name), { force: true });
    await rm(this.sidecarFile(path), { force: true });
  }

  /** Follows links, and refuses one that leaves the bucket's folder. */
  private async realFile(path: ObjectPath): Promise<string> {
    const bucketFolder = await realpath(join(this.root, path.bucket));
    const file = await realpath(join(bucketFolder, path.name));
    if (file === bucketFolder || file.startsWith(bucketFolder + sep)) return file;
    throw new BadInput('forbidden_uri', `${formatUri(path)} is a link out of the bucket's folder`);
  }

  /** Level by level, so that nothing is created beyond a link that leaves the bucket. */
  private async makeFolderFor({ bucket, name }: ObjectPath): Promise<void> {
    const segments = name.split('/');
    for (let depth = 0; depth < segments.length; depth++) {
      const folder = segments.slice(0, depth).join('/');
      await mkdir(join(this.root, bucket, folder), { recursive: true });
      await this.realFile({ bucket, name: folder });
    }
  }

  private async stage(data: Buffer | string | Readable): Promise<string> {
    const staged = join(this.root, '.uploads', randomUUID());
    await mkdir(dirname(staged), { recursive: true });
    try {
      await writeFile(staged, data);
    } catch (error) {
      await rm(staged, { force: true });
      throw error;
    }
    return staged;
  }

  private sidecarFile({ bucket, name }: ObjectPath): string {
    return join(this.root, '.metadata', bucket, `${name}.json`);
  }
}

function describe(uri: string, stats: BigIntStats, metadata: Record<string, string>): ObjectInfo {
  const updatedMs = Number(stats.ctimeNs / 1000n) / 1000;
  return { uri, generation: generationOf(stats), sizeBytes: Number(stats.size), updatedMs, metadata };
}

/** The change time, which `cp -p` cannot keep; the last digits tell apart writes within one tick of the file clock. */
function generationOf({ ctimeNs, ino, size }: BigIntStats): string {
  return String((ctimeNs / 1000n) * 1000n + ((ino * 31n + size) % 1000n));
}

async function unlessAbsent<T>(uri: string, work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (ABSENT_CODES.includes(codeOf(error))) return undefined;
    if (codeOf(error) === 'EACCES') throw new BadInput('unreadable_object', `${uri} may not be read`);
    throw error;
  }
}
