// A camera that answers each request with one picture, as most do at an address such as /snapshot.jpg.
import { startHttpServer, type HttpServer } from './http-server.js';

export type SnapshotCamera = HttpServer;

export async function startSnapshotCamera(takePicture: () => Buffer): Promise<SnapshotCamera> {
  const server = await startHttpServer((_request, response) => {
    response.writeHead(200, { 'content-type': 'image/jpeg' }).end(takePicture());
  });
  return { ...server, url: `${server.url}/snapshot.jpg` };
}
