import { Random } from '../../test/harness/random.js';
import {
  fanStream,
  lineStream,
  readingStream,
  type Reading,
  type FanStream,
  type LineRecord,
  type Planned,
  type StreamShape,
} from '../../test/harness/streams.js';

/** What one seed plays through both sides. Its ids start with `seed<number>`, so seeds can share a run. */
export interface SeedPlan {
  seed: number;
  fans: FanStream;
  lines: Planned<LineRecord>[];
  readings: Planned<Reading>[];
}

export function planSeed(seed: number, startMs: number): SeedPlan {
  const shape = (records: number, maxPerMessage: number): StreamShape => {
    const random = new Random('conformance', seed, records);
    return { name: `seed${seed}`, random, startMs, windows: 6, records, maxPerMessage };
  };
  return {
    seed,
    fans: fanStream(shape(600, 12)),
    lines: lineStream(shape(100, 1), 4),
    readings: readingStream(shape(300, 12)),
  };
}
