import { createReadStream, statSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';

/** Answers as a static web server does, with an ETag. */
export function sendFile(path: string, request: IncomingMessage, response: ServerResponse): void {
  const stat = statSync(path, { throwIfNoEntry: false });
  if (!stat?.isFile()) return void response.writeHead(404).end();
  const etag = `"${stat.size}-${stat.mtimeMs}"`;
  if (request.headers['if-none-match'] === etag) return void response.writeHead(304, { etag }).end();
  response.writeHead(200, { etag, 'content-length': stat.size });
  if (request.method === 'HEAD') response.end();
  else createReadStream(path).pipe(response);
}
