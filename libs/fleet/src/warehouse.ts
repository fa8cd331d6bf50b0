import { setTimeout as sleep } from 'node:timers/promises';
import { openWarehouse } from '@matchday/warehouse';
import { warehouseSubscriptions, type DataDir, type Reader, type Target } from '@matchday/target';
import { note } from '@matchday/core';

const QUIET_MS = 300;
const LAST_OUTPUTS_LIMIT_MS = 3000;

/** Keeps every output for `matchday sql`. A message is acknowledged once it is on disk. */
export async function fillWarehouse(dataDir: DataDir, { bus, topicIds }: Target): Promise<Reader> {
  const warehouse = await openWarehouse(dataDir.root, { onWarning: note });
  let lastOutputMs = 0;
  const readers = warehouseSubscriptions(topicIds).map((subscription) =>
    bus.consume(subscription, (message) => {
      lastOutputMs = Date.now();
      return warehouse.append(subscription.topic, [message]);
    }),
  );
  return {
    async close() {
      // The services' last outputs are still on their way, and a query after the stop should see them.
      const giveUpMs = Date.now() + LAST_OUTPUTS_LIMIT_MS;
      do await sleep(QUIET_MS);
      while (Date.now() - lastOutputMs < QUIET_MS && Date.now() < giveUpMs);
      await Promise.all(readers.map((reader) => reader.close()));
      await warehouse.close();
    },
  };
}
