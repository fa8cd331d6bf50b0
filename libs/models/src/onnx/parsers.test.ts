import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RED_DETECTOR, trialDetector } from '@matchday/testing/tiny-models';
import { parseDescription } from './description.js';
import { withWeights } from './embed-weights.js';
import { readGraphFacts } from './graph.js';
import { labelsInMetadata } from './labels.js';
import { encode } from './protobuf.js';

const RUNS = { seed: 14, numRuns: Number(process.env.FUZZ_RUNS ?? 400) };

function split(location = 'w.data') {
  const chunks = [];
  const graph = trialDetector({ weightsFile: { location, chunks }, metadata: { names: "{0: 'a'}" } });
  return { graph, weights: Buffer.concat(chunks) };
}
const found = (bytes) => async () => ({ sizeBytes: bytes.length, read: async () => bytes });
const damagedCopies = (file) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.nat(file.length - 1), fc.nat(255)), { maxLength: 5 }),
      fc.nat(2 * file.length),
    )
    .map(([changes, length]) => {
      const copy = Buffer.from(file);
      for (const [at, byte] of changes) copy[at] = byte;
      return copy.subarray(0, length);
    });
/** A refusal of ours, where a slip would be a TypeError or a RangeError. */
const expectRefusal = (error) => expect(error.name).not.toMatch(/TypeError|RangeError/);

test.each(['../w.data', '/etc/w.data', 'a/../../w', 'C:\\w', 'gs://other/w'])(
  'weights at %s are never read',
  async (location) => {
    await expect(withWeights(split(location).graph, () => expect.unreachable())).rejects.toThrow(
      /outside its folder/,
    );
  },
);

test('weights that are cut short or too large are refused', async () => {
  const { graph, weights } = split();
  await expect(withWeights(graph, found(weights.subarray(1)))).rejects.toThrow(/w.data is cut short/);
  await expect(withWeights(graph, async () => ({ sizeBytes: 2 ** 30 }))).rejects.toThrow(
    /over 1073741824 bytes/,
  );
});

test('graphs nested without end are refused', async () => {
  let graph = [];
  for (let depth = 0; depth < 5000; depth++) graph = [Buffer.concat(encode(1, encode(5, encode(6, graph))))];
  await expect(withWeights(Buffer.concat(encode(7, graph)))).rejects.toThrow(/deep/);
});

test('a damaged model is read or refused', async () => {
  const { graph, weights } = split();
  await fc.assert(
    fc.asyncProperty(damagedCopies(graph), async (bytes) => {
      await withWeights(bytes, found(weights)).then(readGraphFacts).catch(expectRefusal);
    }),
    RUNS,
  );
});

test('a damaged description is read or refused', () => {
  const deep = fc.constant(Buffer.from('['.repeat(100_000)));
  fc.assert(
    fc.property(
      fc.oneof(
        { arbitrary: damagedCopies(Buffer.from(JSON.stringify(RED_DETECTOR))), weight: 99 },
        { arbitrary: deep, weight: 1 },
      ),
      (bytes) => {
        try {
          parseDescription(bytes);
        } catch (error) {
          expectRefusal(error);
        }
      },
    ),
    RUNS,
  );
});

test('any names come back from a JSON list or dictionary, in order', () => {
  fc.assert(
    fc.property(
      fc.array(fc.string({ unit: fc.constantFrom(...`ab '":,{}\\é人`) }), { minLength: 1 }),
      (names) => {
        for (const written of [names, { ...names }]) {
          expect(labelsInMetadata(new Map([['names', JSON.stringify(written)]]))).toEqual(names);
        }
      },
    ),
    RUNS,
  );
});
