import { open } from 'node:fs/promises';

const FIRST_BOXES = ['ftyp', 'moov', 'mdat', 'wide', 'free', 'skip'];
/** Some cameras add bytes of their own after the last box, so only these count. */
const ESSENTIAL_BOXES = ['moov', 'moof', 'mdat'];
const MAX_BOXES = 200_000;

/**
 * How many bytes an MP4 or MOV file lacks, by the sizes that its boxes declare; 0 for any other file.
 * FFmpeg says nothing of a cut that falls in the index, in a fragment's header or in the sound.
 */
export async function missingMp4Bytes(path: string): Promise<number> {
  await using file = await open(path);
  const { size } = await file.stat();
  for (let [start, boxes] = [0, 0]; start + 8 <= size && boxes < MAX_BOXES; boxes++) {
    const { buffer: header } = await file.read(Buffer.alloc(16), 0, 16, start);
    const type = header.toString('latin1', 4, 8);
    // A length of 1 says that a 64-bit one follows, and 0 that the box runs to the end.
    const length = header.readUInt32BE(0) === 1 ? Number(header.readBigUInt64BE(8)) : header.readUInt32BE(0);
    if (length < 8 || (start === 0 && !FIRST_BOXES.includes(type))) break;
    start += length;
    if (start > size && ESSENTIAL_BOXES.includes(type)) return start - size;
  }
  return 0;
}
