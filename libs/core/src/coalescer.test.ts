import { expect, test } from 'vitest';
import { Coalescer } from './coalescer.js';

test('what comes together under one key is flushed together, and fails together', async () => {
  const flushed = [];
  const coalescer = new Coalescer(async (items) => {
    flushed.push(items);
    if (items.includes('bad')) throw new Error('refused');
  });
  const ends = await Promise.allSettled([
    coalescer.add('a', 1),
    coalescer.add('b', 2),
    coalescer.add('a', 'bad'),
  ]);
  await coalescer.add('a', 3);
  expect(flushed).toEqual([[1, 'bad'], [2], [3]]);
  expect(ends.map(({ status }) => status)).toEqual(['rejected', 'fulfilled', 'rejected']);
});

test('a flush that hangs does not hold up the next', async () => {
  const flushed = [];
  const coalescer = new Coalescer((items) => {
    flushed.push(items);
    return items.includes('hangs') ? new Promise(() => {}) : Promise.resolve();
  });
  void coalescer.add('a', 'hangs');
  await expect.poll(() => flushed).toHaveLength(1);
  await coalescer.add('a', 'next');
  expect(flushed).toEqual([['hangs'], ['next']]);
});
