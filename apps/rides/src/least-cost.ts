import { munkres } from 'munkres';

/** A matrix flatter than this is quicker to solve as it is than to make square. */
const MAX_COLUMNS_PER_ROW = 8;
/** Steps are powers of two, so that adding a price to a whole number is exact. */
const STEP_DIVISOR = 8;
const SMALLEST_STEP = 1 / 16;

/** The cheapest way to give each row its own column. Costs are whole numbers, rows are the fewer, and they are spoilt. */
export function leastCostPairs(costs: Float64Array[]): [row: number, column: number][] {
  const size = costs[0]?.length ?? 0;
  if (size < 2 || size > costs.length * MAX_COLUMNS_PER_ROW) return munkres(costs);

  // In a square matrix every column is taken, so a price on a column cannot change which assignment is cheapest.
  const spareRow = new Float64Array(size);
  const square = Array.from({ length: size }, (_, row) => costs[row] ?? spareRow);
  const prices = auctionPrices(square);
  for (const row of [...costs, spareRow]) {
    for (let column = 0; column < size; column++) row[column]! += prices[column]!;
  }
  return munkres(square).filter(([row]) => row < costs.length);
}

/**
 * Prices at which rows mostly want different columns (Bertsekas's auction, with shrinking steps). A crowd at one gate
 * all wants the same taxis, which is the Hungarian method's worst case; these prices spare it most of its search.
 */
function auctionPrices(square: Float64Array[]): Float64Array {
  const prices = new Float64Array(square.length);
  let highest = 1;
  for (const row of square) for (let at = 0; at < row.length; at++) highest = Math.max(highest, row[at]!);
  for (let step = 2 ** Math.floor(Math.log2(highest)); step >= SMALLEST_STEP; step /= STEP_DIVISOR) {
    const holders = new Int32Array(square.length).fill(-1);
    for (let newcomer = 0; newcomer < square.length; newcomer++) {
      for (let bidder = newcomer; bidder >= 0;) {
        const column = bid(square[bidder]!, prices, step);
        [bidder, holders[column]] = [holders[column]!, bidder];
      }
    }
  }
  return prices;
}

/** Raises the price of a row's best column until it is `step` worse than the second best, and gives that column. */
function bid(costs: Float64Array, prices: Float64Array, step: number): number {
  let [choice, best, second] = [0, Infinity, Infinity];
  for (let column = 0; column < costs.length; column++) {
    const total = costs[column]! + prices[column]!;
    if (total >= second) continue;
    second = Math.max(total, best);
    if (total < best) [choice, best] = [column, total];
  }
  prices[choice]! += second - best + step;
  return choice;
}
