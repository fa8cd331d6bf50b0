import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { UserError, utf16Encoding, type Setting } from '@matchday/core';

const CHUNK_BYTES = 65_536;

/** Few files need it, so it is not loaded at start. */
const iconv = (): typeof Iconv => createRequire(import.meta.url)('iconv-lite') as typeof Iconv;

/** What other code pages look like when read as Western: no letter, a run of accents, or a symbol inside a word. */
const NOT_WESTERN =
  /\ufffd|\P{ASCII}{4}|\p{L}[¡-©«-¬®-³µ-¹¼-¿×÷†‡ˆ‰‹›˜ƒ‚„]\p{L}|[£¥³¹¯¿¾]\p{Ll}{2}|[ÂÃ][\u00a0-\u00bf]/u;

export const codePageSetting: Setting<string | undefined> = {
  takes: 'a code page such as windows-1250',
  parse: (text) => (iconv().encodingExists(text) ? text : undefined),
  fallback: undefined,
};

/**
 * Decodes a file as people save it, with `\n` for every line end. What is not Unicode is read in `codePage`;
 * without one, as Windows-1252, unless the result does not look like Western text.
 */
export function decodeText(bytes: Buffer, codePage?: string): string {
  return [...textChunks(bytes, codePage)].join('');
}

/** As `decodeText`, a piece at a time, for a file that is too large to hold as one string. */
export function* textChunks(bytes: Buffer, codePage?: string): Generator<string> {
  const unicode = utf16Encoding(bytes) ?? (isUtf8(bytes) ? 'utf-8' : undefined);
  let followsReturn = false;
  let line = 1;
  for (const piece of unicode ? unicodePieces(bytes, unicode) : codePagePieces(bytes, codePage)) {
    const text = piece.slice(followsReturn && piece.startsWith('\n') ? 1 : 0).replaceAll(/\r\n?/g, '\n');
    followsReturn = piece.endsWith('\r');
    if (!unicode) {
      const doubtAt = text.search(codePage ? /\ufffd/ : NOT_WESTERN);
      line += (doubtAt < 0 ? text : text.slice(0, doubtAt)).split('\n').length - 1;
      if (doubtAt >= 0) {
        throw new UserError(
          `line ${line}: the text is neither UTF-8 nor ${codePage ?? 'Windows-1252'}. ` +
            'Save the file as UTF-8, or name its code page in TEXT_ENCODING',
        );
      }
    }
    yield text;
  }
}

function* unicodePieces(bytes: Buffer, encoding: string): Generator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
      yield decoder.decode(bytes.subarray(at, at + CHUNK_BYTES), { stream: true });
    yield decoder.decode();
  } catch {
    throw new UserError('the file starts as UTF-16, but is cut short or damaged');
  }
}

function* codePagePieces(bytes: Buffer, codePage = 'windows-1252'): Generator<string> {
  const decoder = iconv().getDecoder(codePage);
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
    yield decoder.write(bytes.subarray(at, at + CHUNK_BYTES));
  yield decoder.end() ?? '';
}
