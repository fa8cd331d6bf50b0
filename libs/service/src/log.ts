import type { LoggerService } from '@nestjs/common';
import { pino, type DestinationStream } from 'pino';
import { messageOf, type Log } from '@matchday/core';
import type { ServiceSettings } from './settings.js';

const SEVERITIES: Record<string, string> = { debug: 'DEBUG', info: 'INFO', warn: 'WARNING', error: 'ERROR' };

/** One JSON object a line, with the fields that Cloud Logging reads; on a terminal, lines for people. */
export async function createLog(
  service: string,
  { LOG_LEVEL: level, LOG_FORMAT }: Partial<Pick<ServiceSettings, 'LOG_LEVEL' | 'LOG_FORMAT'>>,
  destination?: DestinationStream,
): Promise<Log> {
  level ??= 'info';
  if ((LOG_FORMAT ?? (process.stdout.isTTY ? 'pretty' : 'json')) === 'pretty') {
    const { default: pretty } = await import('pino-pretty');
    return pino<never>(
      { level, base: { name: service } },
      pretty({ singleLine: true, sync: true, destination }),
    );
  }
  return jsonLog(service, level, destination);
}

export function jsonLog(service: string, level: string, destination?: DestinationStream): Log {
  return pino<never>(
    {
      level,
      base: { service },
      messageKey: 'message',
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ severity: SEVERITIES[label] }) },
    },
    destination,
  );
}

/** Nest's account of its own start is only of use when debugging. */
export function nestLogger(log: Log): LoggerService {
  return {
    log: (message: unknown) => log.debug({}, messageOf(message)),
    warn: (message: unknown) => log.warn({}, messageOf(message)),
    error: (message: unknown) => log.debug({}, messageOf(message)),
  };
}
