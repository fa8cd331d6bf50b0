/** A binary heap of whole numbers, the least key first. It is in typed arrays because matching spends its time here. */
export class MinHeap {
  size = 0;
  private items = new Int32Array(64);
  private keys = new Float64Array(64);

  get leastKey(): number {
    return this.size > 0 ? this.keys[0]! : Infinity;
  }

  /** In no order. */
  itemAt(at: number): number {
    return this.items[at]!;
  }

  push(item: number, key: number): void {
    if (this.size === this.keys.length) this.grow();
    const { items, keys } = this;
    let at = this.size++;
    for (let parent = (at - 1) >> 1; at > 0 && keys[parent]! > key; parent = (at - 1) >> 1) {
      items[at] = items[parent]!;
      keys[at] = keys[parent]!;
      at = parent;
    }
    items[at] = item;
    keys[at] = key;
  }

  pop(): number {
    const least = this.items[0]!;
    const last = --this.size;
    this.replaceLeast(this.items[last]!, this.keys[last]!);
    return least;
  }

  replaceLeast(item: number, key: number): void {
    const { items, keys, size } = this;
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size) child += Number(keys[child + 1]! < keys[child]!);
      if (keys[child]! >= key) break;
      items[at] = items[child]!;
      keys[at] = keys[child]!;
      at = child;
    }
    items[at] = item;
    keys[at] = key;
  }

  private grow(): void {
    const { items, keys, size } = this;
    (this.items = new Int32Array(2 * size)).set(items);
    (this.keys = new Float64Array(2 * size)).set(keys);
  }
}
