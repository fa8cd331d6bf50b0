import { expect, it } from 'vitest';
import { parseTable } from '../index.js';

it("the first release's parseTable still works", async () => {
  const rowsOf = (text) => Array.fromAsync(parseTable(text, { required: ['lot_id'] }));
  expect(await rowsOf('Car parks\nLot ID;Note\n\nA;"one; two"\n')).toEqual([
    { line: 4, cells: new Map(Object.entries({ lot_id: 'A', Note: 'one; two' })) },
  ]);
  await expect(rowsOf('lot_id,note\nA\n')).rejects.toThrow('line 2: the row has 1 cells');
});
