import { mkdir, readdir, symlink, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { beforeEach, describe, expect, it } from 'vitest';
import { scratchFolder } from '@matchday/testing/scratch';
import { FolderStore } from './folder-store.js';
import { VersionGone } from './object-store.js';
import { AllowedBuckets } from './uri.js';

let root: string;
let store: FolderStore;
beforeEach(() => {
  root = scratchFolder();
  store = new FolderStore(root);
});

describe('the folder store', () => {
  it('writes, lists, reads and deletes', async () => {
    const uri = 'gs://bucket/cams/north gate %20é.jpg';
    const info = await store.write(uri, Readable.from(['ab', 'c']), { metadata: { area: 'north' } });
    await store.write('gs://bucket/cams.txt', '');
    await store.write('gs://bucket/other', '');
    expect(await store.read(uri)).toEqual({ info, bytes: Buffer.from('abc') });
    expect(info).toMatchObject({ uri, sizeBytes: 3, metadata: { area: 'north' } });
    expect((await store.list('gs://bucket/cams')).map((each) => each.uri)).toEqual([
      'gs://bucket/cams.txt',
      uri,
    ]);
    await store.delete(uri);
    await store.delete(uri);
    expect([await store.list('gs://bucket/cams/'), await store.list('gs://nowhere')]).toEqual([[], []]);
  });

  it('gives every overwrite a new generation, also when size and modified time are kept', async () => {
    const [uri, file] = ['gs://bucket/latest.jpg', join(root, 'bucket/latest.jpg')];
    await store.write(uri, 'one');
    await utimes(file, 1, 1);
    const first = await store.require(uri);
    await expect
      .poll(async () => {
        await writeFile(file, 'two');
        await utimes(file, 1, 1);
        return (await store.require(uri)).generation;
      })
      .not.toBe(first.generation);
    await expect(store.readVersion(first)).rejects.toThrow(VersionGone);
  });

  it.each([
    ['gs://bucket/missing', 'unreadable_object'],
    ['gs://bucket/folder', 'unreadable_object'],
    [`gs://bucket/${'x'.repeat(300)}`, 'unreadable_object'],
    ['gs://bucket/folder/big', 'too_large'],
  ])('does not read %s', async (uri, reason) => {
    await store.write('gs://bucket/folder/big', 'x'.repeat(11));
    await expect(store.read(uri, 10)).rejects.toMatchObject({ reason });
  });

  it('follows no link out of the bucket', async () => {
    await store.write('gs://bucket-private/secret', 'secret');
    await mkdir(join(root, 'bucket'));
    await symlink(join(root, 'bucket-private/secret'), join(root, 'bucket/file'));
    await symlink(join(root, 'bucket-private'), join(root, 'bucket/folder'));
    for (const attempt of [
      () => store.read('gs://bucket/file'),
      () => store.read('gs://bucket/folder/secret'),
      () => store.write('gs://bucket/folder/a/b', ''),
    ]) {
      await expect(attempt()).rejects.toMatchObject({ reason: 'forbidden_uri' });
    }
    expect([await store.list('gs://bucket/'), await store.list('gs://bucket/folder/')]).toEqual([[], []]);
    expect(await readdir(join(root, 'bucket-private'))).toEqual(['secret']);
  });
});

describe('ALLOWED_BUCKETS', () => {
  const allowed = new AllowedBuckets(['bucket']);

  it('lets names with spaces and dots through', () => {
    expect(allowed.check('gs://bucket/a..b/c d.jpg')).toEqual({ bucket: 'bucket', name: 'a..b/c d.jpg' });
  });

  it.each([
    'gs://other/a',
    'gs://bucket-2/a',
    'file:///a',
    'http://127.0.0.1/a',
    '/a',
    'gs://bucket',
    'gs://bucket/../other/a',
    'gs://bucket/a/..',
    'gs://bucket/..\\a',
    'gs://bucket//a',
    'gs://../a',
    'gs://bucket/a\0',
  ])('refuses %j', (uri) =>
    expect(() => allowed.check(uri)).toThrow(expect.objectContaining({ reason: 'forbidden_uri' })),
  );
});
