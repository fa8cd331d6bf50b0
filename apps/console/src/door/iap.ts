import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { JWTVerifyGetKey } from 'jose';
import { Clock, UserError } from '@matchday/core';
import { ConsoleSettings } from '../settings.js';
import type { Viewer } from '../views.js';

const ISSUER = 'https://cloud.google.com/iap';
const CLOCK_TOLERANCE_SECONDS = 30;

/** Knows a viewer by IAP's signed token. Its plain e-mail header could be forged by whoever gets around IAP. */
@Injectable()
export class Iap {
  private keys?: JWTVerifyGetKey;

  constructor(
    private readonly settings: ConsoleSettings,
    private readonly clock: Clock,
  ) {
    if (settings.CONSOLE_ADMINS.length > 0 && !settings.IAP_AUDIENCE)
      throw new UserError("CONSOLE_ADMINS needs IAP_AUDIENCE, to check IAP's tokens against");
  }

  async viewerOf({ headers }: FastifyRequest): Promise<Viewer | undefined> {
    const token = headers['x-goog-iap-jwt-assertion'];
    const email = typeof token === 'string' ? await this.emailIn(token) : undefined;
    if (typeof email !== 'string') return undefined;
    const admins = this.settings.CONSOLE_ADMINS;
    const isAdmin = admins.some((admin) => admin.toLowerCase() === email.toLowerCase());
    // A deployment from before there were roles names no admins, and all its users go on publishing.
    const role = isAdmin ? 'admin' : admins.length === 0 ? 'publisher' : 'staff';
    return { role, name: email, canSignOut: false };
  }

  private async emailIn(token: string): Promise<unknown> {
    const { createRemoteJWKSet, errors, jwtVerify } = await import('jose');
    this.keys ??= createRemoteJWKSet(new URL(this.settings.IAP_JWKS_URL));
    try {
      const { payload } = await jwtVerify(token, this.keys, {
        algorithms: ['ES256'],
        issuer: ISSUER,
        audience: this.settings.IAP_AUDIENCE,
        requiredClaims: ['exp'],
        currentDate: new Date(this.clock.nowMs()),
        clockTolerance: CLOCK_TOLERANCE_SECONDS,
      });
      return payload.email;
    } catch (error) {
      const isBadToken =
        error instanceof errors.JOSEError && !/GENERIC|JWKS_TIMEOUT|JWKS_INVALID/.test(error.code);
      if (isBadToken) return undefined;
      throw new Error('The keys at IAP_JWKS_URL could not be fetched', { cause: error });
    }
  }
}
