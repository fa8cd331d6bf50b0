import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { packagePath } from '@matchday/core';
import { startFleet } from './fleet.js';
import { scratchFolder } from './scratch.js';

/** A second pipeline, which reads what the first writes. */
const RANKING = `import { pipeline, topic, z } from 'matchday';
const takings = topic('takings', z.object({ id: z.string(), key: z.string(), pence: z.number() }), { id: 'id' });
const ranked = topic('ranked', z.object({ kiosk: z.string(), pounds: z.number() }));
export default pipeline('ranking', [takings.map(({ key, pence }) => ({ kiosk: key, pounds: pence / 100 })).to(ranked)]);`;

/** What a user does with pipelines of their own, from another terminal and with no flag. */
export function tellPipelineStory({ emulator }: { emulator: boolean }): void {
  it("runs users' pipelines, and every command knows their topics", { timeout: 300_000 }, async () => {
    const folder = scratchFolder();
    await writeFile(join(folder, 'ranking.ts'), RANKING);
    const fleet = await startFleet({
      emulator,
      pipelines: [packagePath('examples/kiosks.ts'), join(folder, 'ranking.ts')],
      only: ['kiosks', 'ranking', 'console'],
      env: { GRACE_SECONDS: '0.2' },
      objects: { 'gs://matchday/prices.csv': 'sku,pence\npie,450\n' },
    });
    onTestFinished(() => fleet.stop());
    const rows = async (sql: string): Promise<unknown[]> =>
      (JSON.parse((await fleet.run(['sql', '--json', sql])).stdout) as object[]).map(Object.values);
    const hourMs = (Math.floor(Date.now() / 3_600_000) - 2) * 3_600_000;
    const buy = (id: string, minute: number, qty: unknown = 1) => {
      const time = `matchday_time=${new Date(hourMs + minute * 60_000).toISOString()}`;
      const purchase = { id, kiosk: 'north', fan: 'ada', sku: 'pie', qty };
      return fleet.run(['publish', 'purchases', '--attribute', time], JSON.stringify(purchase));
    };
    const sessions = () => rows('SELECT key, sales, len(replaces) FROM fan_sessions');

    await Promise.all([buy('a', 0), buy('b', 15)]);
    await expect.poll(sessions, { interval: 500 }).toHaveLength(2);
    // A late purchase bridges the two sessions.
    await buy('c', 8);
    await expect.poll(sessions, { interval: 500 }).toEqual([['ada', 3, 2]]);
    await expect
      .poll(() => rows('SELECT kiosk, count(*), max(pounds) FROM ranked GROUP BY 1'), { interval: 500 })
      .toEqual([['north', 15, 4.5]]);

    expect((await buy('d', 0, 'many')).stderr).toContain('qty');
    const replay = async () => (await fleet.run(['replay', '--topic', 'purchases'])).stdout;
    await expect.poll(replay, { interval: 500 }).toMatch(/purchases +malformed/);
    let tailed: string | undefined;
    const tailing = fleet.run(['tail', 'purchases', '-n', '1']).then(({ stdout }) => (tailed = stdout));
    while (tailed === undefined) await fleet.run(['replay', '--all']);
    expect(await tailing).toContain('"many"');

    const { stdout: status } = await fleet.run(['status']);
    expect(status).toMatch(
      new RegExp(`kiosks +\\S+:${fleet.port + 6} .*ready\\nranking +\\S+:${fleet.port + 7} `),
    );
    expect(status).toMatch(/kiosks +purchases +\d/);
    const view = (await (await fetch(`${fleet.url('console')}/v1/fleet`)).json()) as { services: unknown[] };
    expect(view.services.at(-1)).toMatchObject({ name: 'ranking', health: 'ready', reads: ['takings'] });
    const stray = {
      topic: 'gone',
      reason: 'malformed',
      detail: '',
      message: '{}',
      records: 1,
      message_id: '1',
    };
    await fleet.publish('rejected', {
      id: 'stray',
      ...stray,
      attributes: {},
      time: new Date().toISOString(),
    });
    expect((await fleet.run(['replay', 'stray'])).stderr).toContain(
      'stays kept: no pipeline here reads gone',
    );
    expect((await fleet.run(['tail', 'takngs'])).stderr).toMatch(/"takngs" is not one of .*, takings/);
  });
}
