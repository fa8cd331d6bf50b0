import { mkdtempDisposable, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { missingBytes } from './declared-size.js';

const STARTS = ['\0\0\0\x10ftyp', '\0\0\0\x01mdat', 'RIFF\x40\0\0\0AVI ', 'FLV', '0&\xb2u\x8ef\xcf\x11'];
const MARKS = ['\0\x08filesize\0', '\xa1\xdc\xab\x8cG\xa9\xcf\x11\x8e\xe4\0\xc0\x0c Se', '\0\0\0\0moov', ''];

test('any header gives a number of missing bytes', async () => {
  await using folder = await mkdtempDisposable(join(tmpdir(), 'matchday-sizes-'));
  const file = join(folder.path, 'video');
  const text = (choices) => fc.constantFrom(...choices).map((chosen) => Buffer.from(chosen, 'latin1'));
  const gap = fc
    .oneof(fc.nat(16), fc.integer({ min: 4050, max: 4096 }))
    .map((length) => Buffer.alloc(length));
  await fc.assert(
    fc.asyncProperty(
      fc.tuple(text(STARTS), gap, text(MARKS), fc.uint8Array({ maxLength: 40 })),
      async (parts) => {
        await writeFile(file, Buffer.concat(parts));
        expect(await missingBytes(file)).toBeGreaterThanOrEqual(0);
      },
    ),
    { seed: 14, numRuns: Number(process.env.FUZZ_RUNS ?? 200) },
  );
});
