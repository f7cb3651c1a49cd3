import { spawn } from 'node:child_process';
import { basename, dirname } from 'node:path';
import { serve } from './server';

/**
 * Serves a repository over smart HTTP on loopback. With a token, it asks for that as the password. It answers 503
 * whenever `isDown` says so for a request.
 */
export async function serveGit(repository, token, isDown = () => false) {
  const handle = (request, response) => {
    if (isDown(request)) return response.writeHead(503, { connection: 'close' }).end();
    const password = atob(request.headers.authorization?.split(' ')[1] ?? '').split(':')[1];
    if (token && password !== token) return response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
    const [path, query = ''] = request.url.split('?');
    const env = {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: dirname(repository),
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: request.headers['git-protocol'] ?? '',
      PATH_INFO: path.replace('/repository.git', `/${basename(repository)}`),
      QUERY_STRING: query,
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'] ?? '',
    };
    const backend = spawn('git', ['http-backend'], { env });
    const chunks = [];
    request.pipe(backend.stdin).on('error', () => undefined);
    backend.stdout
      .on('data', (chunk) => chunks.push(chunk))
      .on('end', () => {
        const output = Buffer.concat(chunks);
        const end = output.indexOf('\r\n\r\n');
        const headers = Object.fromEntries(
          output
            .toString('latin1', 0, end)
            .split('\r\n')
            .map((line) => line.split(': ')),
        );
        response
          .writeHead(parseInt(headers.Status ?? '200'), { ...headers, connection: 'close' })
          .end(output.subarray(end + 4));
      });
  };
  const { url, requests } = await serve(new Proxy({}, { get: () => handle }));
  return { url: `${url}/repository.git`, requests };
}
