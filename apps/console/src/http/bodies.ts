import { BadRequestException, Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { z } from 'zod';
import { BadInput } from '@matchday/contracts';
import { UserError } from '@matchday/core';

@Catch(BadInput, UserError)
export class RefuseBadInput implements ExceptionFilter {
  catch(error: Error, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    const isTooLarge = error instanceof BadInput && error.reason === 'too_large';
    void reply.code(isTooLarge ? 413 : 400).send({ reason: error.message });
  }
}

export function checked<T>(schema: z.ZodType<T>, value: unknown, name?: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new BadRequestException(`${[name ?? [], ...path].flat().join('.') || 'The body'}: ${message}`);
}

/** Bodies reach the console's routes as bytes. The parser's own error would quote them, passwords and all. */
export function checkedJson<T>(schema: z.ZodType<T>, body: Buffer | string | undefined): T {
  let value: unknown;
  try {
    value = JSON.parse(String(body));
  } catch {
    throw new BadRequestException('The body is not JSON');
  }
  return checked(schema, value);
}

/** For a check of text that the service made from a body: its errors name a line that nobody sees. */
export function withoutLine<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof UserError ? new UserError(error.message.replace(/^line \d+: /, '')) : error;
  }
}
