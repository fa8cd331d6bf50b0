import { styleText } from 'node:util';

// eslint-disable-next-line no-control-regex -- these are what a terminal would obey
const CONTROL_CHARACTERS = /[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/** Text that a terminal will only show. The escapes are JSON's, so JSON text keeps its meaning. */
export function printable(text: string): string {
  return text.replace(
    CONTROL_CHARACTERS,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Printable text on one line, cut to `maxLength`. */
export function oneLine(text: string, maxLength = Infinity): string {
  const line = printable(text.replace(/[\t\r\n][\t\r\n ]*/g, ' '));
  return line.length > maxLength ? `${line.slice(0, maxLength - 1)}…` : line;
}

/** Tells the user something, apart from the command's result. */
export function note(message: string): void {
  const clearProgress = process.stderr.isTTY ? '\r\x1b[K' : '';
  process.stderr.write(`${clearProgress}${printable(message)}\n`);
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatPeople(count: number): string {
  return `${count} ${count === 1 ? 'person' : 'people'}`;
}

/** Aligned columns under a header, which is the first row. */
export function formatTable(rows: (string | number)[][]): string {
  const cells = rows.map((row) => row.map((cell) => oneLine(String(cell))));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0),
  );
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .map((line, index) => (index === 0 ? styleText('bold', line) : line))
    .join('\n');
}

/** Shows `describe()` while `work` runs: in place on a terminal, and as a line every few seconds in a log. */
export async function withProgress<T>(describe: () => string, work: () => Promise<T>): Promise<T> {
  const { isTTY, columns } = process.stderr;
  const timer = isTTY
    ? setInterval(() => process.stderr.write(`\r\x1b[K${oneLine(describe(), (columns || 80) - 1)}`), 250)
    : setInterval(() => note(describe()), 5000);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    if (isTTY) process.stderr.write('\r\x1b[K');
  }
}
