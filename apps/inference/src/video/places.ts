// Where things are in a video's bucket. All that we write is outside the uploads' folder, so it starts no new work.
import { formatUri, parseUri } from '@matchday/storage';
import { jobIdOf, type Upload } from './job.js';

export const UPLOADS_FOLDER = 'videos/';

/** Leaves room in an object's name, which has 1,024 bytes, for the generation and the file. */
const MAX_FOLDER_BYTES = 900;

export function resultUri(upload: Upload, file: string): string {
  const { bucket, name } = parseUri(upload.video);
  const folder =
    Buffer.byteLength(name) > MAX_FOLDER_BYTES ? jobIdOf(upload) : name.slice(UPLOADS_FOLDER.length);
  return formatUri({ bucket, name: `results/${folder}/${upload.generation}/${file}` });
}

/** What the names of a video's parts begin with. Parts last until the results have been put together. */
export function partsPrefix(upload: Upload): string {
  return formatUri({ bucket: parseUri(upload.video).bucket, name: `video-parts/${jobIdOf(upload)}-` });
}

export function partUri(upload: Upload, segment: number, kind: 'json' | 'h264'): string {
  return `${partsPrefix(upload)}${segment}.${kind}`;
}
