// Requests are built ahead and written to bare sockets: a load tool that shares two cores must cost next to nothing.
import { connect } from 'node:net';

export function pushRequest(topic: string, body: string): Buffer {
  const head = `POST /push/${topic} HTTP/1.1\r\nhost: 127.0.0.1\r\ncontent-type: application/json\r\n`;
  return Buffer.from(`${head}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
}

/** Sends every request, one at a time on each connection, and gives the seconds that it took. Each must get 204. */
export async function sendAll(url: string, requests: Buffer[], connections: number): Promise<number> {
  let next = 0;
  const drive = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const socket = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
      const send = (): void =>
        void (next < requests.length ? socket.write(requests[next++]!) : socket.end(resolve));
      socket.on('connect', send).on('error', reject);
      socket.on('data', (answer: Buffer) => {
        if (answer.toString('latin1', 9, 12) === '204') send();
        else socket.destroy(new Error(`A push was refused: ${answer.toString()}`));
      });
    });
  const startedAtMs = performance.now();
  await Promise.all(Array.from({ length: connections }, drive));
  return (performance.now() - startedAtMs) / 1000;
}
