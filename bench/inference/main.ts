// node scripts/run.ts bench/inference/main.ts [frame-time] [model-calls]
import { measureFrameTime } from './frame-time.js';
import { measureModelCalls } from './model-calls.js';

const BENCHMARKS = new Map<string, () => Promise<object>>([
  ['frame-time', measureFrameTime],
  ['model-calls', measureModelCalls],
]);

for (const name of process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS.keys()) {
  const measure = BENCHMARKS.get(name);
  if (!measure) throw new Error(`There is no ${name}: choose from ${[...BENCHMARKS.keys()].join(', ')}`);
  console.log(name, await measure());
}
