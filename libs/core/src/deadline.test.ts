import { stat } from 'node:fs/promises';
import { expect, it } from 'vitest';
import { withDeadline } from './deadline.js';

it('gives up on work that does not end', async () => {
  await expect(withDeadline(new Promise(() => {}), 20, 'Waiting')).rejects.toThrow(
    'Waiting took over 0.02 s',
  );
});

it('does not count the time for which the process was frozen', async () => {
  const threeCalls = stat('.')
    .then(() => stat('.'))
    .then(() => stat('.'));
  const waiting = withDeadline(threeCalls, 500, 'Looking');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
  expect((await waiting).isDirectory()).toBe(true);
});
