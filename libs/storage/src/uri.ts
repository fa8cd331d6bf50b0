import { BadInput } from '@matchday/contracts';
import type { Setting } from '@matchday/core';

export const BUCKET_NAME = /^[a-z0-9][a-z0-9._-]{1,220}[a-z0-9]$/;
const MAX_NAME_BYTES = 1024;

export interface ObjectPath {
  bucket: string;
  name: string;
}

/** Splits `gs://bucket/name`. The name is literal: `%20` is not a space. With `prefix` it may be empty or end in `/`. */
export function parseUri(uri: string, { prefix = false } = {}): ObjectPath {
  const refuse = (cause: string): never => {
    throw new BadInput('forbidden_uri', `${JSON.stringify(uri)} ${cause}`);
  };
  const [, bucket = '', name = ''] = /^gs:\/\/([^/]*)\/?(.*)$/s.exec(uri) ?? refuse('is not a gs:// URI');
  if (!BUCKET_NAME.test(bucket)) refuse('has no valid bucket name');
  if (name === '' && !prefix) refuse('names no object');
  if (/\p{Cc}/u.test(name) || !name.isWellFormed()) refuse('holds a control character');
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) refuse(`has a name of over ${MAX_NAME_BYTES} bytes`);
  if (name.startsWith('/') || /(^|[/\\])\.\.?([/\\]|$)/.test(name))
    refuse('has a ".", ".." or empty path segment');
  return { bucket, name };
}

export function formatUri({ bucket, name }: ObjectPath): string {
  return `gs://${bucket}/${name}`;
}

/** Every URI that comes from a message must pass here before it is read. */
export class AllowedBuckets {
  constructor(readonly names: readonly string[]) {}

  check(uri: string): ObjectPath {
    const path = parseUri(uri);
    if (this.names.includes(path.bucket)) return path;
    throw new BadInput('forbidden_uri', `the bucket "${path.bucket}" is not in ALLOWED_BUCKETS`);
  }
}

export function uriSetting<F extends string | undefined>(fallback: F): Setting<string | F> {
  return {
    takes: 'a URI such as gs://bucket/name',
    fallback,
    parse: (text) => {
      try {
        return formatUri(parseUri(text));
      } catch {
        return undefined;
      }
    },
  };
}
