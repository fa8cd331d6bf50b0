import { isUtf8 } from 'node:buffer';

/** Decodes UTF-8, or UTF-16 with or without its mark, and drops the mark. Anything else gives undefined. */
export function decodeUnicode(bytes: Buffer): string | undefined {
  const encoding = utf16Encoding(bytes);
  if (!encoding) {
    if (!isUtf8(bytes)) return undefined;
    const text = bytes.toString('utf8');
    return text.startsWith('\ufeff') ? text.slice(1) : text;
  }
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Our formats start with ASCII, so a zero among the first two bytes gives unmarked UTF-16 away. */
export function utf16Encoding([first, second]: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

const BOOLEAN_WORDS = new Map<string, boolean>([
  ...['true', 't', 'yes', 'y', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', 'off', '0'].map((word) => [word, false] as const),
]);

export function parseBoolean(text: string): boolean | undefined {
  return BOOLEAN_WORDS.get(text.trim().toLowerCase());
}
