import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { decodeUnicode, UserError, utf16Encoding, type Setting } from '@matchday/core';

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
  return (decodeUnicode(bytes) ?? decodeCodePage(bytes, codePage)).replaceAll(/\r\n?/g, '\n');
}

function decodeCodePage(bytes: Buffer, codePage: string | undefined): string {
  if (utf16Encoding(bytes)) throw new UserError('the file starts as UTF-16, but is cut short or damaged');
  const text = iconv().decode(bytes, codePage ?? 'windows-1252');
  const doubtAt = text.search(codePage ? /\ufffd/ : NOT_WESTERN);
  if (doubtAt < 0) return text;
  const line = text.slice(0, doubtAt).split(/\r\n?|\n/).length;
  throw new UserError(
    `line ${line}: the text is neither UTF-8 nor ${codePage ?? 'Windows-1252'}. ` +
      'Save the file as UTF-8, or name its code page in TEXT_ENCODING',
  );
}
