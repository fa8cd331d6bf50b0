import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { commentOn } from './feed.js';

test("a user's text cannot steer the terminal or fake a line", () => {
  const line = commentOn('offers', JSON.stringify({ member_id: 'M1\x1b[2J\n\x9bforged', member: null }));
  expect(stripVTControlCharacters(line)).toBe('offer    M1\\u001b[2J \\u009bforged, not in the members file');
});
