// A camera that answers each request with one picture, as most do at an address such as /snapshot.jpg.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface SnapshotCamera {
  url: string;
  stop(): void;
}

export async function startSnapshotCamera(takePicture: () => Buffer): Promise<SnapshotCamera> {
  const server = createServer((_request, response) => {
    response.writeHead(200, { 'content-type': 'image/jpeg' }).end(takePicture());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/snapshot.jpg`,
    stop: () => server.close().closeAllConnections(),
  };
}
