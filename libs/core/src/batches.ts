/** Splits `items`, in order, into batches within both limits. An item over `maxSize` goes alone. */
export function* batches<T>(
  items: Iterable<T>,
  maxItems: number,
  maxSize = Infinity,
  sizeOf: (item: T) => number = () => 0,
): Generator<T[]> {
  let batch: T[] = [];
  let size = 0;
  for (const item of items) {
    const itemSize = sizeOf(item);
    if (batch.length >= maxItems || (batch.length > 0 && size + itemSize > maxSize)) {
      yield batch;
      [batch, size] = [[], 0];
    }
    batch.push(item);
    size += itemSize;
  }
  if (batch.length > 0) yield batch;
}

/** Like Promise.all, but lets every task end before it throws: no work may outlive its request. */
export function allFinished<T>(tasks: Promise<T>[]): Promise<T[]> {
  // Most requests have one task, and for them Promise.all is a cost that shows.
  if (tasks.length === 1) return tasks[0]!.then((result) => [result]);
  return Promise.allSettled(tasks).then(() => Promise.all(tasks));
}
