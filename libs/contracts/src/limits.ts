/** Fixed limits on input, each far above real use. Past one comes a `too_large` rejection. */
export const LIMITS = {
  recordBytes: 65_536,
  recordsPerMessage: 250_000,
  /** What a message in gzip may unpack to: as much as Pub/Sub takes without it. */
  unpackedBytes: 10_485_760,
  nestingDepth: 32,
  /** Wrappers round one record. */
  wrapperDepth: 5,
  idLength: 256,
  uriLength: 1300,
  /** What one key may hold in one window, so that its result fits in a Pub/Sub message. */
  bytesPerKeyAndWindow: 1_048_576,
  /** A rejected message above this goes to the bucket. */
  rejectedInlineBytes: 1_000_000,
} as const;
