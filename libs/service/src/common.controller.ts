import {
  Catch,
  Controller,
  Get,
  Header,
  HttpException,
  ServiceUnavailableException,
  type ArgumentsHost,
  type ExceptionFilter,
} from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { messageOf, type Log } from '@matchday/core';
import { Metrics } from './metrics.js';
import { Monitor } from './monitor.js';

@Controller()
export class HealthController {
  constructor(private readonly monitor: Monitor) {}

  @Get('health')
  health(): object {
    return { status: 'ok' };
  }

  @Get('ready')
  async ready(): Promise<object> {
    const reasons = await this.monitor.reasonsNotReady();
    if (reasons.length > 0)
      throw new ServiceUnavailableException({ ready: false, reason: reasons.join('; ') });
    return { ready: true };
  }
}

export abstract class ApiDescription {
  abstract document(): object;
}

@Controller()
export class ReportController {
  constructor(
    private readonly monitor: Monitor,
    private readonly metrics: Metrics,
    private readonly api: ApiDescription,
  ) {}

  @Get('status')
  status(): Promise<object> {
    return this.monitor.status();
  }

  @Get('metrics')
  @Header('content-type', 'text/plain; version=0.0.4; charset=utf-8')
  prometheus(): Promise<string> {
    return this.metrics.registry.metrics();
  }

  @Get('openapi.json')
  openApi(): object {
    return this.api.document();
  }
}

/** A route that fails for want of Redis or storage answers 503 with the reason, as a push does. */
@Catch()
export class AnswerWithReason implements ExceptionFilter {
  constructor(private readonly log: Log) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    if (error instanceof HttpException) {
      const body = error.getResponse();
      return void reply
        .code(error.getStatus())
        .send({ reason: error.message, ...(typeof body === 'object' && body) });
    }
    // Fastify's own refusals, such as a body that is too large, bring their status.
    const status = (error as { statusCode?: number } | undefined)?.statusCode ?? 503;
    const reason = messageOf(error);
    if (status >= 500) this.log.error({ route: reply.request.routeOptions.url, reason }, 'A request failed');
    void reply.code(status).send({ reason });
  }
}
