import { expect, test } from 'vitest';
import { oneLine } from './terminal.js';

test('JSON keeps its meaning on one line', () => {
  const value = { name: 'a\x7f\u202e\n\tb' };
  expect(JSON.parse(oneLine(JSON.stringify(value, null, 2)))).toEqual(value);
});
