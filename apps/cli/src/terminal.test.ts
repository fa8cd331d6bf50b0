import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { commentOn } from './feed.js';
import { oneLine } from './terminal.js';

test("a user's text cannot steer the terminal or fake a line", () => {
  const line = commentOn('offers', JSON.stringify({ member_id: 'M1\x1b[2J\n\x9bforged', member: null }));
  expect(stripVTControlCharacters(line)).toBe('offer    M1\\u001b[2J \\u009bforged, not in the members file');
});

test('JSON keeps its meaning on one line', () => {
  const value = { name: 'a\x7f\u202e\n\tb' };
  expect(JSON.parse(oneLine(JSON.stringify(value, null, 2)))).toEqual(value);
});
