import type { Cell } from './cells.js';

/** What a spreadsheet may take for the start of a formula, also after blanks and in full-width form. */
const FORMULA_START = /^([\t\r\n]|[\s\p{Cc}]*[=+\-@＝＋－＠])/u;
/** Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, inside our quotes too. */
const FORMULA_AFTER_SEPARATOR = /([;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])/gu;

export function cellJson(cell: Cell): string {
  const { rawJSON } = JSON as unknown as { rawJSON: (text: string) => unknown };
  return JSON.stringify(cell, (_key, value: unknown) =>
    typeof value === 'bigint' ? rawJSON(String(value)) : value,
  );
}

export function cellText(cell: Cell): string {
  if (cell === null) return '';
  return typeof cell === 'object' ? cellJson(cell) : String(cell);
}

/** One CSV record, without its line end. Text that could run as a formula gets an apostrophe; numbers stay numbers. */
export function csvRecord(cells: Cell[]): string {
  return cells.map(csvField).join(',');
}

function csvField(cell: Cell): string {
  if (cell === null || typeof cell === 'number' || typeof cell === 'bigint') return cellText(cell);
  const text = cellText(cell).replace(FORMULA_AFTER_SEPARATOR, "$1'");
  const inert = FORMULA_START.test(text) ? `'${text}` : text;
  // Quotes also tell empty text from null.
  return /[",;\s]|^$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
