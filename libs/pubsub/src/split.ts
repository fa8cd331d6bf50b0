// Splitting comes before parsing, so that a bad record is rejected alone and a good one can be quoted as it was sent.
import { BadInput, LIMITS } from '@matchday/contracts';

const [QUOTE, BACKSLASH, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [
  34, 92, 44, 91, 93, 123, 125,
];
/** A line that is a whole object, not an indented part of one. */
const OBJECT_LINE = /(^|\n)\{[^\n]*\}[ \t\r]*(\n|$)/;

/** An output may quote records with line ends in them. Parsing more than this on a guess could exhaust memory. */
const MAX_OUTPUT_LENGTH = 2 * LIMITS.bytesPerKeyAndWindow;

/** The text of each record in a message: one record, a JSON array, or JSON Lines. */
export function splitRecords(message: string): string[] {
  const text = message.trim();
  const records = text.charCodeAt(0) === OPEN_ARRAY ? splitArray(text) : splitLines(text);
  if (text === '' || records.length === 0) throw new BadInput('malformed', 'the message holds no record');
  return records;
}

export function nestingDepth(json: string): number {
  let depth = 0;
  let deepest = 0;
  for (let at = 0; at < json.length; at++) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) at = endOfString(json, at);
    else if (code === OPEN_ARRAY || code === OPEN_OBJECT) deepest = Math.max(deepest, ++depth);
    else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) depth--;
  }
  return deepest;
}

function splitArray(text: string): string[] {
  const records: string[] = [];
  let depth = 0;
  let start = 1;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at);
    else if (code === OPEN_ARRAY || code === OPEN_OBJECT) depth++;
    else if (code === COMMA && depth === 1) {
      addRecord(records, text.slice(start, at));
      start = at + 1;
    } else if ((code === CLOSE_ARRAY || code === CLOSE_OBJECT) && --depth === 0) {
      if (code !== CLOSE_ARRAY || at < text.length - 1) return splitLines(text);
      addRecord(records, text.slice(start, at));
      return records;
    }
  }
  throw new BadInput('malformed', 'the JSON array is never closed');
}

function splitLines(text: string): string[] {
  if (!text.includes('\n') || !OBJECT_LINE.test(text) || isOneRecord(text)) return [text];
  const records: string[] = [];
  for (const [line] of text.matchAll(/[^\n]+/g)) addRecord(records, line);
  return records;
}

function isOneRecord(text: string): boolean {
  if (text.length > MAX_OUTPUT_LENGTH) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function addRecord(records: string[], text: string): void {
  const record = text.trim();
  if (record !== '' && records.push(record) > LIMITS.recordsPerMessage) {
    throw new BadInput('too_large', `the message holds over ${LIMITS.recordsPerMessage} records`);
  }
}

function endOfString(text: string, openAt: number): number {
  let at = openAt + 1;
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) break;
    if (code === BACKSLASH) at++;
  }
  return at;
}
