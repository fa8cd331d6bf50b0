import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { FastifyInstance } from 'fastify';
import { codeOf, packagePath, UserError } from '@matchday/core';

export type Page = 'index.html' | 'sign.html';

/** Vite's list of what each page and chunk needs. */
type Manifest = Record<string, { file: string; css?: string[]; assets?: string[]; imports?: string[] }>;

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

/** Gives each page, and each file that it needs, a route of its own. No request can name any other file. */
export function servePages(http: FastifyInstance, pagesByRoute: Record<string, Page>): void {
  const manifest = JSON.parse(read('manifest.json').toString()) as Manifest;
  const filesOf = (name: string): string[] => {
    const { file, css = [], assets = [], imports = [] } = manifest[name]!;
    return [file, ...css, ...assets, ...imports.flatMap(filesOf)];
  };
  for (const [route, page] of Object.entries(pagesByRoute)) serve(http, route, page, 'no-cache');
  for (const file of new Set(Object.values(pagesByRoute).flatMap(filesOf))) {
    serve(http, `/${file}`, file, 'max-age=31536000, immutable');
  }
}

function serve(http: FastifyInstance, route: string, file: string, caching: string): void {
  const bytes = read(file);
  const type = TYPES[extname(file)] ?? 'application/octet-stream';
  let zipped: Buffer | undefined;
  http.get(route, (request, reply) => {
    void reply.headers({ 'content-type': type, 'cache-control': caching, vary: 'accept-encoding' });
    if (!type.startsWith('text/') || !request.headers['accept-encoding']?.includes('gzip')) return bytes;
    void reply.header('content-encoding', 'gzip');
    return (zipped ??= gzipSync(bytes));
  });
}

function read(file: string): Buffer {
  const path = packagePath('dist/web', file);
  try {
    return readFileSync(path);
  } catch (error) {
    throw codeOf(error) === 'ENOENT' ? new UserError(`${path} is missing. Run \`npm run build\`.`) : error;
  }
}
