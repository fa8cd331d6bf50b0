import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { packagePath } from '@matchday/core';

export interface ComposeService {
  image?: string;
  build?: { target: string };
  entrypoint?: string[];
  command: string;
  environment?: Record<string, string>;
  ports?: string[];
  profiles?: string[];
  depends_on?: Record<string, { condition: string }>;
  healthcheck?: { test: string[] };
}

/** The services as Compose sees them with no variable set. */
export function composeServices(): Record<string, ComposeService> {
  const text = readFileSync(packagePath('docker-compose.yml'), 'utf8').replaceAll(/\$\{\w+:-(.*?)\}/g, '$1');
  return (parse(text, { merge: true }) as { services: Record<string, ComposeService> }).services;
}
