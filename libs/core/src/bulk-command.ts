// ioredis builds a command as one text, which for thousands of arguments costs more than to work them out.
import { Command, type Cluster, type Redis } from 'ioredis';

/** A list is one argument, given in pieces. */
export type BulkArgument = string | number | Buffer | string[];

/** A fresh large buffer costs page faults and full garbage collections, so a few are used again. */
const SMALL_BYTES = 32 * 1024;
const SPARE_BYTES = 2 * 1024 * 1024;
const MAX_SPARE_BUFFERS = 8;
/** `$`, a length and two line ends. */
const MAX_FRAME_BYTES = 16;
const MAX_NUMBER_BYTES = 25;
/** Of UTF-8, for one unit of a string. */
const MAX_UNIT_BYTES = 3;
const [DOLLAR, STAR, ZERO, RETURN, NEWLINE] = [36, 42, 48, 13, 10];

const spare: Buffer[] = [];

class EncodedCommand extends Command {
  constructor(
    [name, ...head]: string[],
    private readonly bytes: Buffer,
  ) {
    super(name!, head, { replyEncoding: 'utf8' });
  }

  override toWritable(): Buffer {
    return this.bytes;
  }
}

/** `head` is the command's name and its arguments up to the last key, by which a cluster finds the node. */
export async function sendBulk(
  client: Redis | Cluster,
  head: string[],
  rest: BulkArgument[],
): Promise<unknown> {
  const mostBytes = MAX_FRAME_BYTES + mostBytesOf(head) + mostBytesOf(rest);
  const takesSpare = mostBytes > SMALL_BYTES && mostBytes <= SPARE_BYTES;
  const buffer = takesSpare
    ? (spare.pop() ?? Buffer.allocUnsafe(SPARE_BYTES))
    : Buffer.allocUnsafe(mostBytes);
  let at = writeLength(buffer, 0, STAR, head.length + rest.length);
  for (const argument of head) at = writeArgument(buffer, at, argument);
  for (const argument of rest) at = writeArgument(buffer, at, argument);
  const reply = await client.sendCommand(new EncodedCommand(head, buffer.subarray(0, at)));
  // Only a reply shows that the socket is done with it.
  if (takesSpare && spare.length < MAX_SPARE_BUFFERS) spare.push(buffer);
  return reply;
}

function mostBytesOf(args: BulkArgument[]): number {
  let bytes = 0;
  for (const argument of args)
    bytes +=
      MAX_FRAME_BYTES +
      (typeof argument === 'number' ? MAX_NUMBER_BYTES : MAX_UNIT_BYTES * lengthOf(argument));
  return bytes;
}

function lengthOf(argument: string | Buffer | string[]): number {
  if (!Array.isArray(argument)) return argument.length;
  let length = 0;
  for (const piece of argument) length += piece.length;
  return length;
}

/** Most text has a byte for each character, so it is only written twice where that guess fails. */
function writeArgument(buffer: Buffer, at: number, argument: BulkArgument, knownBytes?: number): number {
  const content = typeof argument === 'number' ? String(argument) : argument;
  const bytes = knownBytes ?? lengthOf(content);
  const start = writeLength(buffer, at, DOLLAR, bytes);
  let end = start;
  if (typeof content === 'string') end += buffer.write(content, end);
  else if (Array.isArray(content)) for (const piece of content) end += buffer.write(piece, end);
  else end += content.copy(buffer, end);
  return end - start === bytes ? endLine(buffer, end) : writeArgument(buffer, at, content, end - start);
}

function writeLength(buffer: Buffer, at: number, mark: number, length: number): number {
  buffer[at] = mark;
  let end = at + 2;
  for (let limit = 10; limit <= length; limit *= 10) end++;
  for (let place = end - 1, rest = length; place > at; place--, rest = Math.floor(rest / 10))
    buffer[place] = ZERO + (rest % 10);
  return endLine(buffer, end);
}

function endLine(buffer: Buffer, at: number): number {
  buffer[at] = RETURN;
  buffer[at + 1] = NEWLINE;
  return at + 2;
}
