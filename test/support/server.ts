import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { checksums } from './files';

/** Serves files on loopback. A value is a file's content, or a request handler. */
export async function serve(files) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ path: request.url, headers: request.headers });
    const file = files[request.url.slice(1)] ?? files[request.url.slice(1).replace(/%2B|%7E/gi, decodeURIComponent)];
    if (typeof file === 'function') file(request, response);
    else response.writeHead(file === undefined ? 404 : 200, { connection: 'close' }).end(file);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  server.unref();
  const { port } = server.address();
  const url = `http://127.0.0.1:${port}`;
  const source = (name, more = {}) => ({
    url: `${url}/${name}`,
    destination: name,
    ...checksums(files[name]),
    ...more,
  });
  return { url, port, requests, source };
}

/** Serves files as a bucket does: it takes a plain `+` for a space, and answers `missing` for a file that it lacks. */
export function serveBucket(files, missing = 404) {
  const handlerFor = (path) => (request, response) => {
    const file = path.includes('~') ? undefined : files[decodeURIComponent(path.replaceAll('+', ' '))];
    if (typeof file === 'function') file(request, response);
    else response.writeHead(file === undefined ? missing : 200, { connection: 'close' }).end(file);
  };
  return serve(new Proxy({}, { get: (_, path) => handlerFor(path) }));
}

/** A handler that falls silent after 100 bytes, for the first `times` requests. Later ones get the whole file. */
export function stalling(content, times = Infinity) {
  let count = 0;
  return (request, response) => {
    response.writeHead(200, { connection: 'close', 'content-length': content.length });
    if (++count > times) return response.end(content);
    response.write(content.slice(0, 100));
    request.socket.unref();
  };
}

/** Serves a folder as it is at the time of each request. */
export function serveFolder(root) {
  return serve(
    new Proxy({}, { get: (_, path) => (existsSync(join(root, path)) ? readFileSync(join(root, path)) : undefined) }),
  );
}

/** A handler that answers 503 to the requests whose numbers are given, counting from 1, and otherwise sends the file. */
export function failingAt(numbers, content) {
  let count = 0;
  return (_, response) =>
    numbers.includes(++count)
      ? response.writeHead(503, { connection: 'close' }).end('busy')
      : response.writeHead(200, { connection: 'close' }).end(content);
}
