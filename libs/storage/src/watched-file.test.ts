import { expect, it } from 'vitest';
import { BadInput } from '@matchday/contracts';
import { WatchedFile } from './watched-file.js';

it('does not take an optional file that it may not read for one that is absent', async () => {
  let nowMs = 0;
  let isForbidden = true;
  const stat = async () => {
    if (isForbidden) throw new BadInput('unreadable_object', 'access is refused');
  };
  const file = new WatchedFile(
    { uri: 'gs://bucket/venue.json', parse: String, whenAbsent: 'default', optional: true },
    {
      store: { stat },
      goodCopies: { load: async () => undefined },
      clock: { nowMs: () => nowMs },
      log: { warn: () => undefined },
      periodMs: 1000,
    },
  );
  await expect(file.current()).rejects.toThrow('access is refused');
  [nowMs, isForbidden] = [1000, false];
  expect(await file.current()).toBe('default');
});
