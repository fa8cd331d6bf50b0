import type { OutputTopic } from '@matchday/contracts';
import { openWarehouse } from '@matchday/warehouse';
import { scratchFolder } from './scratch.js';

/** A data folder whose warehouse holds these messages, until the test ends. */
export async function folderWithHistory(kept: Partial<Record<OutputTopic, object[]>>): Promise<string> {
  const dataDir = scratchFolder();
  const warehouse = await openWarehouse(dataDir);
  for (const [topic, messages] of Object.entries(kept)) {
    const rows = messages.map((message) => ({
      publishTimeMs: 0,
      data: Buffer.from(JSON.stringify(message)),
    }));
    await warehouse.append(topic, rows);
  }
  await warehouse.close();
  return dataDir;
}
