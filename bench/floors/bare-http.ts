// The floor for pushes: node:http, and one Lua call that keeps the record. It checks and publishes nothing.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Redis } from 'ioredis';

const KEEP_RECORD = `
if ARGV[2] == '' then return redis.call('HINCRBY', KEYS[1], 'ignored', 1) end
if redis.call('SADD', KEYS[1] .. ':seen', ARGV[1]) == 0 then return 0 end
redis.call('RPUSH', KEYS[1] .. ':' .. ARGV[2], ARGV[3])
return redis.call('HINCRBY', KEYS[1], 'kept', 1)`;

const redis = new Redis(process.env.REDIS_URL!, { enableAutoPipelining: true });
const sha = (await redis.script('LOAD', KEEP_RECORD)) as string;

const server = createServer((request, response) => {
  const chunks: Buffer[] = [];
  request.on('data', (chunk: Buffer) => chunks.push(chunk));
  request.on('end', () => {
    const { message } = JSON.parse(Buffer.concat(chunks).toString()) as { message: { data: string } };
    const text = Buffer.from(message.data, 'base64').toString();
    const record = JSON.parse(text) as { transaction_id: string; member_id: string | null };
    redis.evalsha(sha, 1, 'bare', record.transaction_id, record.member_id ?? '', text).then(
      () => response.writeHead(204).end(),
      () => response.writeHead(503).end(),
    );
  });
});
server.listen(0, '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
