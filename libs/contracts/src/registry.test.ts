import { expect, it } from 'vitest';
import { formatPipelinesSetting, parsePipelinesSetting, Registry } from './registry.js';

const manifest = (name, reads, writes = []) => ({
  name,
  file: `${name}.ts`,
  files: [],
  reads,
  writes: writes.map((topic) => ({ topic, fields: {} })),
});

it("adds users' pipelines after our services, and tells the console of them", () => {
  const registry = new Registry([
    manifest('a', ['offers', 'sales'], ['totals']),
    manifest('b', ['totals'], ['line']),
  ]);
  const topic = (name) => registry.topics.find((each) => each.name === name);

  expect(registry.services.slice(-2)).toMatchObject([
    { name: 'a', portOffset: 6, writes: ['totals', 'rejected'] },
    { name: 'b', portOffset: 7 },
  ]);
  expect(['offers', 'sales', 'totals', 'line'].map(topic)).toMatchObject([
    { kind: 'output', readers: ['console', 'a'] },
    { kind: 'input', readers: ['a'] },
    { kind: 'output', writers: ['a'], readers: ['b'] },
    { kind: 'input', writers: ['b'] },
  ]);
  expect(parsePipelinesSetting(formatPipelinesSetting(registry)).topics).toEqual(registry.topics);
});

it.each([
  ['another service is named "join"', [manifest('join', ['sales'])]],
  ['another service is named "a"', [manifest('a', ['sales']), manifest('a', ['scans'])]],
  ['TOPIC_AREA_CHECK would stand for', [manifest('a', ['area_check'])]],
  ["Matchday's dead letters", [manifest('a', ['dead-letters'])]],
  ['matchday-line-state-area-check would stand for', [manifest('line', ['state-area-check'])]],
])('refuses a clash: %s', (message, pipelines) => {
  expect(() => new Registry(pipelines)).toThrow(message);
});
