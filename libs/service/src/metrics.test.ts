import { expect, it } from 'vitest';
import { Metrics } from './metrics.js';

it("instances in one process share the process's observers, each under its own name", async () => {
  const [first, second] = [new Metrics('first').registry, new Metrics('second').registry];
  const name = 'nodejs_gc_duration_seconds';
  expect(first.getSingleMetric(name)).toBe(second.getSingleMetric(name));
  expect(await first.metrics()).toContain('process_cpu_seconds_total{service="first"}');
  expect(await second.metrics()).toContain('process_cpu_seconds_total{service="second"}');
  expect(await second.metrics()).not.toContain('"first"');
});
