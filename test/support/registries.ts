// Archives and registries of language packages, on loopback.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { END_OF_ARCHIVE, tarFile } from '../../lib/io/tar';
import { folder, NONCE, temporary } from './files';
import { succeed } from './process';
import { serve } from './server';

export const TOKEN = `token-${NONCE}`;

/** A gzipped tar file with these files under one folder. */
export const tarball = (top, files) =>
  gzipSync(
    Buffer.concat([
      ...Object.entries(files).map(([path, text]) => tarFile(`${top}/${path}`, Buffer.from(text), 0)),
      END_OF_ARCHIVE,
    ]),
  );

export async function zip(files) {
  const root = folder(files);
  const path = join(temporary(), 'archive.zip');
  const script =
    'import sys, zipfile\nwith zipfile.ZipFile(sys.argv[1], "w") as z: [z.write(name) for name in sys.argv[2:]]';
  await succeed('python3', ['-c', script, path, ...Object.keys(files)], { cwd: root });
  return readFileSync(path);
}

/** Serves files to those who have the token, and tells which archives were sent, as NAME-MAJOR. */
export async function serveRegistry(files, needsToken = true) {
  const sent = [];
  const guarded = (path) => (request, response) => {
    const [kind, value = ''] = (request.headers.authorization ?? '').split(' ');
    if (needsToken && !(kind === 'Basic' ? atob(value) : value).includes(TOKEN)) return response.writeHead(401).end();
    const [, name, major] =
      /(one|two|arm|x64)\W*(?:v\/v1.0.0-)?(\d)\.0\.0.*(zip|tgz|tar.gz|whl|download)$/.exec(path) ?? [];
    if (name && files[path]) sent.push(`${name}-${major}`);
    response
      .writeHead(files[path] ? 200 : 404, {
        connection: 'close',
        'content-type': path.endsWith('/') ? 'text/html' : 'application/json',
      })
      .end(files[path]);
  };
  const { url } = await serve(new Proxy({}, { get: (_, path) => guarded(decodeURI(path)) }));
  return { url, downloads: () => sent.splice(0).sort() };
}
