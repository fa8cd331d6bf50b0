import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { File, FileMetadata, GetFilesOptions, GetFilesResponse, Storage } from '@google-cloud/storage';
import { BadInput } from '@matchday/contracts';
import { codeOf, messageOf, withDeadline } from '@matchday/core';
import { ObjectStore, VersionGone, type ObjectInfo, type WriteOptions } from './object-store.js';
import { formatUri, parseUri } from './uri.js';

/** For an answer, or for the next chunk: a push that waits on storage must still end inside its deadline. */
const SILENCE_LIMIT_MS = 8000;
const SLOWEST_UPLOAD_BYTES_PER_MS = 100;

export interface CloudStoreOptions {
  projectId: string;
  /** A stand-in such as fake-gcs-server. It is called without credentials. */
  endpoint?: string;
}

export class CloudStore extends ObjectStore {
  private client?: Promise<Storage>;

  constructor(private readonly options: CloudStoreOptions) {
    super();
  }

  async stat(uri: string): Promise<ObjectInfo | undefined> {
    const file = await this.file(uri);
    try {
      const [metadata] = await withDeadline(file.getMetadata(), SILENCE_LIMIT_MS, `Looking up ${uri}`);
      return describe(uri, metadata);
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw classify(uri, error);
    }
  }

  async *chunks({ uri, generation }: Pick<ObjectInfo, 'uri' | 'generation'>): AsyncIterable<Buffer> {
    const stream = (await this.file(uri, generation)).createReadStream();
    const iterator = stream[Symbol.asyncIterator]();
    try {
      for (;;) {
        const next = await withDeadline(iterator.next(), SILENCE_LIMIT_MS, `Reading ${uri}`);
        if (next.done) return;
        yield next.value as Buffer;
      }
    } catch (error) {
      throw statusOf(error) === 404 ? new VersionGone(uri) : classify(uri, error);
    } finally {
      stream.destroy();
    }
  }

  async write(
    uri: string,
    data: Buffer | string | Readable,
    { contentType, metadata }: WriteOptions = {},
  ): Promise<ObjectInfo> {
    const file = await this.file(uri);
    const isStream = data instanceof Readable;
    const upload = file.createWriteStream({ resumable: isStream, contentType, metadata: { metadata } });
    const stalled = new AbortController();
    const source = isStream ? data : Readable.from([Buffer.from(data)]);
    const watch = new UploadWatch(() => stalled.abort(new Error('it stalled')));
    try {
      await pipeline(source, (chunks: AsyncIterable<Buffer>) => watch.pass(chunks), upload, {
        signal: stalled.signal,
      });
    } catch (error) {
      throw explain('Writing', uri, stalled.signal.reason ?? error);
    } finally {
      watch.stop();
    }
    return file.metadata.generation ? describe(uri, file.metadata) : this.require(uri);
  }

  async list(prefix: string): Promise<ObjectInfo[]> {
    const { bucket, name } = parseUri(prefix, { prefix: true });
    const source = (await this.storage()).bucket(bucket);
    const found: ObjectInfo[] = [];
    // Page by page, so that the limit is on silence and not on the listing's length.
    for (let query: GetFilesOptions | undefined = { prefix: name, autoPaginate: false }; query;) {
      const [files, next]: GetFilesResponse = await withDeadline(
        source.getFiles(query),
        SILENCE_LIMIT_MS,
        'it',
      ).catch((error: unknown) => {
        throw explain('Listing', prefix, error);
      });
      for (const file of files) {
        const isFolderMark = file.name.endsWith('/');
        if (!isFolderMark) found.push(describe(formatUri({ bucket, name: file.name }), file.metadata));
      }
      query = next;
    }
    return found;
  }

  async delete(uri: string): Promise<void> {
    const file = await this.file(uri);
    try {
      await withDeadline(file.delete(), SILENCE_LIMIT_MS, 'it');
    } catch (error) {
      if (statusOf(error) !== 404) throw explain('Deleting', uri, error);
    }
  }

  private async file(uri: string, generation?: string): Promise<File> {
    const { bucket, name } = parseUri(uri);
    return (await this.storage()).bucket(bucket).file(name, { generation });
  }

  private storage(): Promise<Storage> {
    return (this.client ??= openStorage(this.options));
  }
}

/** Times how long an upload keeps us waiting. A slow source is not the upload's fault. */
class UploadWatch {
  private timer?: NodeJS.Timeout;
  private bytes = 0;

  constructor(private readonly onStall: () => void) {}

  async *pass(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const chunk of chunks) {
      this.bytes += chunk.length;
      this.start();
      yield chunk;
      this.stop();
    }
    this.start();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** The client may still hold all that it was given, so the limit grows with that. */
  private start(): void {
    this.timer = setTimeout(
      this.onStall,
      SILENCE_LIMIT_MS + this.bytes / SLOWEST_UPLOAD_BYTES_PER_MS,
    ).unref();
  }
}

/** Google's client, loaded only when needed: it adds up to a second to a cold start. */
export async function openStorage({ projectId, endpoint }: CloudStoreOptions): Promise<Storage> {
  const { Storage } = await import('@google-cloud/storage');
  const retryOptions = { maxRetries: 2, maxRetryDelay: 2, totalTimeout: SILENCE_LIMIT_MS / 1000 };
  if (!endpoint) return new Storage({ projectId, retryOptions });
  const { PassThroughClient } = await import('google-auth-library');
  return new Storage({ projectId, retryOptions, apiEndpoint: endpoint, authClient: new PassThroughClient() });
}

function describe(uri: string, { generation, size, timeCreated, metadata = {} }: FileMetadata): ObjectInfo {
  return {
    uri,
    generation: String(generation),
    sizeBytes: Number(size ?? 0),
    // `updated` also moves when only the metadata changes.
    updatedMs: Date.parse(timeCreated ?? ''),
    metadata: Object.fromEntries(Object.entries(metadata).map(([name, value]) => [name, String(value)])),
  };
}

function statusOf(error: unknown): number {
  return Number((error as { status?: unknown }).status ?? codeOf(error));
}

function classify(uri: string, error: unknown): unknown {
  const status = statusOf(error);
  if (status !== 400 && status !== 403) return error;
  // Never taken for absent, though an account that may not list the bucket is told this of an absent object too.
  const advice = status === 403 ? '. The account must be allowed to read it, and to list its bucket' : '';
  return new BadInput('unreadable_object', `Cloud Storage refused to read ${uri} (HTTP ${status})${advice}`);
}

/** The client's own message, such as "Not Found", names neither the object nor the bucket. */
function explain(doing: 'Writing' | 'Listing' | 'Deleting', uri: string, error: unknown): unknown {
  if (error instanceof BadInput) return error;
  const status = statusOf(error);
  const message =
    status === 404
      ? `The bucket gs://${parseUri(uri, { prefix: true }).bucket} does not exist`
      : `${doing} ${uri} failed: ${messageOf(error)}${status >= 400 ? ` (HTTP ${status})` : ''}`;
  return new Error(message, { cause: error });
}
