/**
 * Reads a source at its own pace, and gives a slow consumer only the newest item. A source that had to wait would
 * fall behind the present, and look as if it had hung. The source must end when its signal aborts.
 */
export async function* newestOnly<T extends object>(
  open: (signal: AbortSignal) => AsyncIterable<T>,
  signal: AbortSignal,
  onDropped: () => void,
): AsyncGenerator<T> {
  const ending = new AbortController();
  let newest: T | undefined;
  let hasEnded = false;
  let wake = (): void => undefined;

  const read = async (): Promise<void> => {
    for await (const item of open(AbortSignal.any([signal, ending.signal]))) {
      if (newest) onDropped();
      newest = item;
      wake();
    }
  };
  const reading = read().finally(() => {
    hasEnded = true;
    wake();
  });
  const ended = reading.catch(() => undefined);

  try {
    while (newest || !hasEnded) {
      const item = newest;
      newest = undefined;
      if (item) yield item;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
    await reading;
  } finally {
    ending.abort();
    await ended;
  }
}
