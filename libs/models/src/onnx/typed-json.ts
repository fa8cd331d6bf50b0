import { parse, printParseErrorCode, type ParseError } from 'jsonc-parser';

/** JSON as people type it, with comments and trailing commas. A fault is named by its line. */
export function readTypedJson(text: string): unknown {
  const errors: ParseError[] = [];
  const value: unknown = parse(text, errors, { allowTrailingComma: true });
  if (!errors[0]) return value;
  const line = text.slice(0, errors[0].offset).split('\n').length;
  throw new Error(`not JSON: ${printParseErrorCode(errors[0].error)} on line ${line}`);
}
