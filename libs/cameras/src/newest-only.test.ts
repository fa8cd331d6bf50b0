import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { whenAborted } from '@matchday/core';
import { newestOnly } from './newest-only.js';

const never = new AbortController().signal;

test("a slow consumer gets the newest item, and then the source's failure", async () => {
  let dropped = 0;
  async function* source() {
    yield { at: 1 };
    await nextTurn();
    yield* [{ at: 2 }, { at: 3 }, { at: 4 }];
    throw new Error('gone');
  }
  const items = newestOnly(source, never, () => dropped++);
  expect((await items.next()).value).toEqual({ at: 1 });
  await expect.poll(() => dropped).toBe(2);
  expect((await items.next()).value).toEqual({ at: 4 });
  await expect(items.next()).rejects.toThrow('gone');
});

test('a consumer that leaves ends the source', async () => {
  let hasEnded = false;
  async function* source(signal: AbortSignal) {
    yield {};
    await whenAborted(signal);
    hasEnded = true;
  }
  const items = newestOnly(source, never, () => undefined);
  await items.next();
  await items.return(undefined);
  expect(hasEnded).toBe(true);
});
