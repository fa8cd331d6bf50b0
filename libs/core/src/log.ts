export type LogFields = Record<string, string | number | boolean | undefined>;

/** Fields are flat on purpose: a whole error or record would carry tokens and members' names into the logs. */
export abstract class Log {
  abstract debug(fields: LogFields, message: string): void;
  abstract info(fields: LogFields, message: string): void;
  abstract warn(fields: LogFields, message: string): void;
  abstract error(fields: LogFields, message: string): void;
}
