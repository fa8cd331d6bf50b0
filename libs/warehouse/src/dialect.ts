/** The few places where the two warehouses' SQL differs. Each view is written once, against this. */
export interface Dialect {
  now: string;
  /** One of our tables or views. */
  table(name: string): string;
  /** A column, or a dotted path into one. */
  column(path: string): string;
  /** Whole seconds, rounded down. */
  epochSeconds(time: string): string;
  minutesBefore(time: string, minutes: number): string;
  /** The start of the period that holds `time`, with periods aligned to the epoch. */
  periodStart(time: string, periodSeconds: number): string;
}

function quoting(mark: string): (path: string) => string {
  return (path) => `${mark}${path.replaceAll('.', `${mark}.${mark}`)}${mark}`;
}

/** `dataset` is `dataset` or `project.dataset`. */
export function bigQueryDialect(dataset: string, nowMs?: number): Dialect {
  return {
    now: nowMs === undefined ? 'CURRENT_TIMESTAMP()' : `TIMESTAMP_MILLIS(${nowMs})`,
    table: (name) => `\`${dataset}.${name}\``,
    column: quoting('`'),
    epochSeconds: (time) => `UNIX_SECONDS(${time})`,
    minutesBefore: (time, minutes) => `TIMESTAMP_SUB(${time}, INTERVAL ${minutes} MINUTE)`,
    periodStart: (time, seconds) => `TIMESTAMP_SECONDS(DIV(UNIX_SECONDS(${time}), ${seconds}) * ${seconds})`,
  };
}

export function duckDbDialect(nowMs?: number): Dialect {
  return {
    now: nowMs === undefined ? 'now()' : `to_timestamp(${nowMs} / 1000)`,
    table: (name) => name,
    column: quoting('"'),
    epochSeconds: (time) => `(epoch_ms(${time}) // 1000)`,
    minutesBefore: (time, minutes) => `(${time} - INTERVAL ${minutes} MINUTE)`,
    periodStart: (time, seconds) => `to_timestamp(epoch_ms(${time}) // ${seconds * 1000} * ${seconds})`,
  };
}
