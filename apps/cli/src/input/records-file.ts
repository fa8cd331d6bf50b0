import { BadInput, TOPICS, type TopicName } from '@matchday/contracts';
import { isJson, parseJson, UserError } from '@matchday/core';
import { readRecords, splitRecords } from '@matchday/pubsub';
import { decodeText } from '@matchday/storage';
import { tableRecords } from './table-records.js';

export interface FileRecord {
  /** Where it starts in the file, from 1. */
  line: number;
  text: string;
}

/** A bracket that opens JSON, and not a title such as "[Export]"; or any line that is a whole object. */
const LOOKS_LIKE_JSON = /^\s*(\{|\[\s*[{["\]])|\n\{.*\}[ \t]*(\n|$)/;

/** No line of JSON starts like a comment or a Markdown fence. */
const COMMENT_LINE = /(?<=^|\n)[ \t]*(#|\/\/|```)[^\n]*/g;

// eslint-disable-next-line no-control-regex
const FINAL_CTRL_Z = /\x1a\n?$/;

/** The records of a file of JSON, JSON Lines or a table. JSON stays as it was written, good or bad. */
export async function readRecordsFile(
  topic: TopicName,
  bytes: Buffer,
  codePage?: string,
): Promise<FileRecord[]> {
  // Old Windows tools end a file with Ctrl-Z, and files joined together keep their byte-order marks.
  const text = decodeText(bytes, codePage).replace(FINAL_CTRL_Z, '').replaceAll('\n\ufeff', '\n');
  if (text.trim() === '') throw new UserError('it holds no records');
  if ((TOPICS[topic].format ?? 'json') !== 'json') return uriRecords(text);
  const json = text.replace(COMMENT_LINE, '');
  const records = LOOKS_LIKE_JSON.test(json)
    ? locate(json, jsonPieces(json))
    : await tableRecords(topic, text);
  if (records.length === 0) throw new UserError('it holds no records');
  return records;
}

/** Why the service will reject a record, by the same check that the service makes. */
export function faultOf(
  topic: TopicName,
  data: string | Buffer,
  attributes: Record<string, string> = {},
): string | undefined {
  return readRecords(topic, { data: Buffer.from(data), attributes, messageId: '', publishTimeMs: 0 })
    .rejected[0]?.error.message;
}

function uriRecords(text: string): FileRecord[] {
  const isList = text.trimStart().startsWith('[') && isJson(text);
  return locate(text, isList ? split(text) : lines(text)).map(({ line, text: piece }) => {
    const unquoted = parseJson(piece);
    return { line, text: typeof unquoted === 'string' ? unquoted : piece };
  });
}

function jsonPieces(text: string): string[] {
  const isArray = (piece: string): boolean => piece.trimStart().startsWith('[');
  if (isJson(text)) return isArray(text) ? split(text) : [text.trim()];
  // An array with a bad record in it, as opposed to one array on each line.
  if (isArray(text) && !/\]\s*\n\[/.test(text)) return split(text);
  // Each value starts a line. It may go on over several, as jq prints them.
  return text.split(/\n(?=[{[])/).flatMap((value) => {
    const pieces = isJson(value) || /^\s*\{[ \t]*\n/.test(value) ? [value.trim()] : lines(value);
    return pieces.flatMap((piece) => (isArray(piece) && isJson(piece) ? split(piece) : piece));
  });
}

function split(array: string): string[] {
  try {
    return /^\s*\[\s*\]\s*$/.test(array) ? [] : splitRecords(array);
  } catch (error) {
    if (!(error instanceof BadInput)) throw error;
    throw new UserError(
      error.reason === 'too_large' ? 'the array is too long; write it as JSON Lines' : error.message,
    );
  }
}

function lines(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}

/** Finds the line of each piece, given that they lie in `text` in this order. */
function locate(text: string, pieces: string[]): FileRecord[] {
  let line = 1;
  let counted = 0;
  let from = 0;
  return pieces.map((piece) => {
    const start = text.indexOf(piece, from);
    for (; counted < start; counted++) if (text[counted] === '\n') line++;
    from = start + piece.length;
    return { line, text: piece };
  });
}
