// Numbers as spreadsheets write them in different countries.

export type DecimalMark = '.' | ',';

const FORMS: Record<DecimalMark, RegExp> = {
  '.': /^[+-]?(\d*|[1-9]\d{0,2}([,'’ \u00a0\u202f]\d{3})+)(\.\d*)?(e[+-]?\d+)?$/i,
  ',': /^[+-]?(\d*|[1-9]\d{0,2}([.'’ \u00a0\u202f]\d{3})+)(,\d*)?(e[+-]?\d+)?$/i,
};

/** The value of `text` if its decimal mark is `mark`, or undefined if it is then no number. */
export function readNumber(text: string, mark: DecimalMark): number | undefined {
  const signed = text.replace(/^\u2212/, '-');
  if (!/\d/.test(signed) || !FORMS[mark].test(signed)) return undefined;
  const value = Number(signed.replaceAll(mark === '.' ? /[^\de.+-]/gi : /[^\de,+-]/gi, '').replace(',', '.'));
  return Number.isFinite(value) ? value : undefined;
}

/** The marks that some cell can only be read with. `21,5` proves a comma; `1,234` proves nothing. */
export function provenMarks(cells: Iterable<string>): Set<DecimalMark> {
  const marks = new Set<DecimalMark>();
  for (const cell of cells) {
    const [withPoint, withComma] = [readNumber(cell, '.'), readNumber(cell, ',')];
    if (withPoint !== undefined && withComma === undefined) marks.add('.');
    if (withComma !== undefined && withPoint === undefined) marks.add(',');
  }
  return marks;
}
