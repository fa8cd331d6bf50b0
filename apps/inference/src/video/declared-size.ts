// FFmpeg says nothing of a cut that falls in an index, a header or the sound. The sizes that a file declares do.
import { open, type FileHandle } from 'node:fs/promises';

export const MP4_START = /^.{4}(ftyp|moov|mdat|wide|free|skip|uuid|pnot|junk|styp|sidx)/s;
/** Some cameras add bytes of their own after the last box, so only these count. */
const ESSENTIAL_BOXES = ['moov', 'moof', 'mdat'];
const MAX_BOXES = 200_000;
const HEAD_BYTES = 4096;
/** What a recorder writes in a length that it means to fill in later. */
const UNSET_LENGTH = 0xffffffff;
const ASF_HEADER = Buffer.from('3026b2758e66cf11', 'hex');
const ASF_FILE_PROPERTIES = Buffer.from('a1dcab8c47a9cf118ee400c00c205365', 'hex');
const FLV_FILE_SIZE = '\0\x08filesize\0';

/** The file's first bytes, filled up with zeros. */
export async function headOf(path: string): Promise<Buffer> {
  await using file = await open(path);
  return (await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0)).buffer;
}

/** How many bytes an MP4, MOV, AVI, ASF or FLV file lacks; 0 for any other file. */
export async function missingBytes(path: string): Promise<number> {
  const head = await headOf(path);
  await using file = await open(path);
  const { size } = await file.stat();
  const declared = MP4_START.test(head.toString('latin1'))
    ? await endOfBoxes(file, size)
    : sizeInHeader(head);
  return declared > size ? declared - size : 0;
}

async function endOfBoxes(file: FileHandle, size: number): Promise<number> {
  for (let [start, boxes] = [0, 0]; start + 8 <= size && boxes < MAX_BOXES; boxes++) {
    const { buffer: header } = await file.read(Buffer.alloc(16), 0, 16, start);
    // A length of 1 says that a 64-bit one follows, and 0 that the box runs to the end.
    const length = header.readUInt32BE(0) === 1 ? Number(header.readBigUInt64BE(8)) : header.readUInt32BE(0);
    if (length < 8) break;
    start += length;
    if (start > size && ESSENTIAL_BOXES.includes(header.toString('latin1', 4, 8))) return start;
  }
  return size;
}

function sizeInHeader(head: Buffer): number {
  const eightBytesAfter = (mark: Buffer | string, gap: number): Buffer => {
    const at = head.indexOf(mark, 0, 'latin1');
    return at < 0 ? Buffer.alloc(8) : Buffer.concat([head.subarray(at + mark.length + gap)], 8);
  };
  if (/^RIFF.{4}AVI /s.test(head.toString('latin1', 0, 12))) {
    return head.readUInt32LE(4) === UNSET_LENGTH ? 0 : head.readUInt32LE(4);
  }
  if (head.toString('latin1', 0, 3) === 'FLV') return eightBytesAfter(FLV_FILE_SIZE, 0).readDoubleBE();
  // The object's own size and the file's id come before the file's size.
  if (head.indexOf(ASF_HEADER) === 0)
    return Number(eightBytesAfter(ASF_FILE_PROPERTIES, 24).readBigUInt64LE());
  return 0;
}
