// The floor for a cold start: Nest on Fastify, with one route that does nothing.
import 'reflect-metadata';
import { Controller, HttpCode, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';

@Controller()
class PushController {
  @Post('push/:topic')
  @HttpCode(204)
  push(): void {}
}

@Module({ controllers: [PushController] })
class BareModule {}

const app = await NestFactory.create(BareModule, new FastifyAdapter(), { logger: false });
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
