const SLOPE_STEPS = 6;

/** Coordinates by place, in metres from the Earth's centre. */
export type Axes = [xs: Float64Array, ys: Float64Array, zs: Float64Array];

/** A box around the places from `first` up to `end`, which knows the least that any of them can cost. */
export class Box {
  low?: Box;
  high?: Box;
  // NaN rather than 0, so that V8 stores these as floats from the start.
  private x = NaN;
  private y = NaN;
  private z = NaN;
  private halfX = NaN;
  private halfY = NaN;
  private halfZ = NaN;
  private leastPrice = NaN;
  /** A plane under the prices: its height at the centre, and its slopes. */
  private floor = NaN;
  private slopeX = NaN;
  private slopeY = NaN;
  private slopeZ = NaN;

  constructor(
    readonly first: number,
    readonly end: number,
    [xs, ys, zs]: Axes,
  ) {
    [this.x, this.halfX] = extentOf(xs, first, end);
    [this.y, this.halfY] = extentOf(ys, first, end);
    [this.z, this.halfZ] = extentOf(zs, first, end);
  }

  get widestAxis(): number {
    const halves = [this.halfX, this.halfY, this.halfZ];
    return halves.indexOf(Math.max(...halves));
  }

  /**
   * No place has a lower sum of its price and its straight distance from the point. Prices fall about as fast as the
   * distance from a crowd grows, so the least price alone would rule out few boxes.
   */
  leastTotal(x: number, y: number, z: number, reachMetres: number): number {
    const dx = this.x - x;
    const dy = this.y - y;
    const dz = this.z - z;
    const gap = length(
      positivePart(Math.abs(dx) - this.halfX),
      positivePart(Math.abs(dy) - this.halfY),
      positivePart(Math.abs(dz) - this.halfZ),
    );
    if (gap > reachMetres) return Infinity;
    if (gap === 0) return this.leastPrice;
    // Distance is convex, so it lies above its tangent at the centre.
    const metres = length(dx, dy, dz);
    const perMetre = 1 / metres;
    const tilt =
      Math.abs(this.slopeX + dx * perMetre) * this.halfX +
      Math.abs(this.slopeY + dy * perMetre) * this.halfY +
      Math.abs(this.slopeZ + dz * perMetre) * this.halfZ;
    return Math.max(gap + this.leastPrice, metres + this.floor - tilt);
  }

  /** Any slopes give a true bound. A few steps towards the least-squares fit give a close one. */
  fit([xs, ys, zs]: Axes, prices: Float64Array): void {
    const { first, end } = this;
    let [meanX, meanY, meanZ] = [0, 0, 0];
    for (let at = first; at < end; at++) {
      meanX += xs[at]!;
      meanY += ys[at]!;
      meanZ += zs[at]!;
    }
    meanX /= end - first;
    meanY /= end - first;
    meanZ /= end - first;
    let [xx, xy, xz, yy, yz, zz, xp, yp, zp] = [0, 0, 0, 0, 0, 0, 0, 0, 0];
    for (let at = first; at < end; at++) {
      const x = xs[at]! - meanX;
      const y = ys[at]! - meanY;
      const z = zs[at]! - meanZ;
      const price = prices[at]! - prices[first]!;
      xx += x * x;
      xy += x * y;
      xz += x * z;
      yy += y * y;
      yz += y * z;
      zz += z * z;
      xp += x * price;
      yp += y * price;
      zp += z * price;
    }
    const spread = xx + yy + zz + 1;
    let [x, y, z] = [0, 0, 0];
    for (let step = 0; step < SLOPE_STEPS; step++) {
      x += (xp - xx * x - xy * y - xz * z) / spread;
      y += (yp - xy * x - yy * y - yz * z) / spread;
      z += (zp - xz * x - yz * y - zz * z) / spread;
    }
    const steepness = Math.max(1, length(x, y, z));
    this.slopeX = x / steepness;
    this.slopeY = y / steepness;
    this.slopeZ = z / steepness;
    let floor = Infinity;
    let leastPrice = Infinity;
    for (let at = first; at < end; at++) {
      const rise =
        this.slopeX * (xs[at]! - this.x) +
        this.slopeY * (ys[at]! - this.y) +
        this.slopeZ * (zs[at]! - this.z);
      if (prices[at]! - rise < floor) floor = prices[at]! - rise;
      if (prices[at]! < leastPrice) leastPrice = prices[at]!;
    }
    this.floor = floor;
    this.leastPrice = leastPrice;
  }
}

export function length(x: number, y: number, z: number): number {
  return Math.sqrt(x * x + y * y + z * z);
}

/** `Math.max(0, value)`, without a branch to mispredict. */
function positivePart(value: number): number {
  return (value + Math.abs(value)) / 2;
}

function extentOf(values: Float64Array, first: number, end: number): [centre: number, half: number] {
  let least = Infinity;
  let most = -Infinity;
  for (let at = first; at < end; at++) {
    if (values[at]! < least) least = values[at]!;
    if (values[at]! > most) most = values[at]!;
  }
  return [(most + least) / 2, (most - least) / 2];
}
