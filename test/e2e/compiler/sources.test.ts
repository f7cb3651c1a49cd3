import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { END_OF_ARCHIVE, tarFile, tarHeader } from '../../../lib/io/tar';
import { findOnPath } from '../../sandbox/host';
import { debianProgram } from '../../sandbox/tools';
import { build, failure, pkgfile, recipe, tree } from '../../support/build';
import { bare, commitAll, git, pkgsmith } from '../../support/cli';
import { checksums, folder, Link, NONCE, temporary, write } from '../../support/files';
import { serveGit } from '../../support/git-server';
import { succeed } from '../../support/process';
import { serve } from '../../support/server';

/** A package with no tool in its root, whose result is its working directory. */
const fetching = (sources, more) => ({
  'a/pkg.yaml': bare('a', { steps: [{ sources }], finalize: [{ from: '/tmp/build' }], ...more }),
});

test('an address may name the package, and its last segment is the default destination', async () => {
  const server = await serve({ 'a-1.2_x86_64%20.txt?x=1': `named ${NONCE}` });
  const source = {
    url: `${server.url}/$PKG_NAME-\${PKG_VERSION}_$PKG_ARCH%20.txt?x=1`,
    ...checksums(`named ${NONCE}`),
  };
  const { files } = await build(tree(fetching([source], { version: '1.2' })), 'a', {
    opts: { platform: 'linux/amd64' },
  });
  assert.deepEqual(files, { 'a-1.2_x86_64 .txt': `named ${NONCE}` });
});

test('every kind of archive is told by its content, and keeps modes, links and times', async () => {
  const long = 'n'.repeat(150);
  const content = folder({ 'top/run': NONCE, [`top/${long}/é`]: 'long', 'top/link': new Link('/absolute') });
  const script =
    'chmod 755 top/run; touch -d @1600000000 top/run; tar -cf tar top; gzip <tar >gz; bzip2 <tar >bz2; xz <tar >xz; "$ZSTD" <tar >zst; (head -c 1000 tar | "$ZSTD"; tail -c +1001 tar | "$ZSTD") >frames; TZ=UTC "$ZIPPER" -qry x.zip top; mv x.zip zip; ' +
    'xz --lzma2=dict=192MiB,mf=hc3 <tar >large; xz --delta --arm64 --lzma2 <tar >filters; xz --sparc --ia64 --armthumb --lzma2 <tar >chain; ' +
    '(head -c 1000 tar | xz; tail -c +1001 tar | xz -C sha256) >streams; xz -F lzma <tar >lzma; (head -c 1000 tar | "$LZIP"; tail -c +1001 tar | "$LZIP") >lz';
  const lzip = findOnPath('lzip') ?? debianProgram('lzip', 'lzip.lzip');
  const PATH =
    [
      ['bzip2', 'bzip2'],
      ['xz-utils', 'xz'],
    ]
      .map((program) => join(debianProgram(...program), '..'))
      .join(':') + `:${process.env.PATH}`;
  await succeed('sh', ['-ec', script], {
    cwd: content,
    env: { PATH, ZSTD: debianProgram('zstd', 'zstd'), ZIPPER: debianProgram('zip', 'zip'), LZIP: lzip },
  });
  const kinds = [
    'tar',
    'gz',
    'bz2',
    'xz',
    'zst',
    'frames',
    'zip',
    'large',
    'filters',
    'chain',
    'streams',
    'lzma',
    'lz',
  ];
  const server = await serve(Object.fromEntries(kinds.map((kind) => [kind, readFileSync(join(content, kind))])));
  const sources = [
    ...kinds.map((kind) => server.source(kind, { extract: true, strip: 1 })),
    server.source('gz', { extract: true, destination: undefined }),
  ];
  const { files, out } = await build(tree(fetching(sources)), 'a');
  const expected = [...kinds, 'top'].flatMap((kind) => [
    [`${kind}/run`, NONCE],
    [`${kind}/${long}/é`, 'long'],
    [`${kind}/link`, '-> /absolute'],
  ]);
  assert.deepEqual(files, Object.fromEntries(expected));
  for (const kind of kinds) {
    const { mode, mtimeMs } = statSync(join(out, kind, 'run'));
    assert.deepEqual([mode & 0o777, mtimeMs], [0o755, 1600000000_000], kind);
  }
});

test('a zip made on Windows has folders where its names have backslashes', async () => {
  const script = `import io, sys, zipfile
out = io.BytesIO()
with zipfile.ZipFile(out, 'w') as archive:
    for name in sys.argv[2:]:
        entry = zipfile.ZipInfo(name)
        entry.create_system = int(sys.argv[1])
        archive.writestr(entry, '' if name[-1] == chr(92) else '${NONCE}')
sys.stdout.buffer.write(out.getvalue())`;
  const zip = async (...args) => (await succeed('python3', ['-c', script, ...args])).bytes;
  const server = await serve({
    windows: await zip('0', 'top\\src\\a.c', 'top\\empty\\'),
    unix: await zip('3', 'top/a\\x2db.slice'),
    climbing: await zip('0', 'top\\..\\..\\escape'),
  });
  const extracting = (...names) =>
    tree(fetching(names.map((name) => server.source(name, { extract: true, strip: 1 }))));
  assert.deepEqual((await build(extracting('windows', 'unix'), 'a')).files, {
    'windows/src/a.c': NONCE,
    'windows/empty/': '',
    'unix/a\\x2db.slice': NONCE,
  });
  assert.match((await failure(extracting('climbing'), 'a')).logs, /contains '\.\.'/);
});

test('the command hashes the bytes that BuildKit does, under every content encoding', async () => {
  const [plain, packed] = [Buffer.from(NONCE), gzipSync(NONCE)];
  const answers = {
    gzip: [packed, plain],
    'x-gzip': [packed, packed],
    br: [brotliCompressSync(plain)],
    'gzip,gzip': [gzipSync(packed)],
  };
  const server = await serve({
    ...Object.fromEntries(
      Object.entries(answers).map(([encoding, [sent]]) => [
        encoding,
        (_, response) => response.writeHead(200, { 'content-encoding': encoding }).end(sent),
      ]),
    ),
    moved: (_, response) => response.writeHead(302, { location: '/x-gzip' }).end(),
  });
  const sources = Object.entries({ ...answers, moved: answers['x-gzip'] }).map(([name, [sent, kept = sent]]) => ({
    url: `${server.url}/${name}`,
    ...checksums(kept),
  }));
  const root = tree(fetching(sources));
  await build(root, 'a');
  await pkgsmith(root, ['validate']);
});

test("userAgent gets past a server that refuses BuildKit's, in builds, mirrors and commands", async () => {
  const content = `agent ${NONCE}`;
  const picky = (request, response) =>
    response
      .writeHead(request.headers['user-agent'] === 'Wget/1' ? 200 : 403)
      .end(request.headers['user-agent'] === 'Wget/1' ? content : '');
  const server = await serve({ picky, 'login.tar.gz': '<html><title>Log in</title>' });
  const root = (more) =>
    tree(fetching([{ url: `${server.url}/picky`, destination: 'x', ...checksums(content), ...more }]));
  assert.match((await failure(root(), 'a')).error, /403; .*give the source a "userAgent"/);
  assert.match(
    (await failure(root({ url: `${server.url}/login.tar.gz` }), 'a')).error,
    /a web page \("Log in"\) came in place of the archive/,
  );
  const mirrors = [`${server.url}/picky`, `${server.url}/gone`];
  assert.deepEqual((await build(root({ url: `${server.url}/first`, mirrors, userAgent: 'Wget/1' }), 'a')).files, {
    x: content,
  });
  await pkgsmith(root({ userAgent: 'Wget/1' }), ['validate']);
  await pkgsmith(root({ userAgent: 'Wget/1' }), ['update', 'a/pkg.yaml']);
});

const file = (name) => tarFile(name, Buffer.from(NONCE), 0);
const symlink = (name, target) =>
  tarHeader({ path: Buffer.from(name), type: 'symlink', link: Buffer.from(target), mode: 0o777, time: 0 });
const BAD_ARCHIVES = {
  'a web page': [`<html>${NONCE}</html>`, /cannot extract x: it is not a tar or zip archive.*<html>/],
  'an entry that climbs out': [Buffer.concat([file('../escape'), END_OF_ARCHIVE]), /Member name contains '\.\.'/],
  'an entry behind a symlink': [
    Buffer.concat([symlink('out', '/tmp'), file('out/escape'), END_OF_ARCHIVE]),
    /out\/escape: Cannot open/,
  ],
  'a file cut short': [tarFile('big', Buffer.from(NONCE.repeat(500)), 0).subarray(0, 2000), /Unexpected EOF/],
};

for (const [name, [bytes, message]] of Object.entries(BAD_ARCHIVES)) {
  test(`extracting ${name} fails at the source's line`, async () => {
    const { error, logs } = await failure(
      tree(fetching([(await serve({ x: bytes })).source('x', { extract: true })])),
      'a',
    );
    assert.match(logs, message);
    assert.match(error, />>> +- url:/);
  });
}

test('mirrors are tried in order after a failure, hold to the checksums, and a cached build asks nobody', async () => {
  const content = `mirrored ${NONCE}`;
  const server = await serve({ 'own/x': 'tampered', 'shared/x': content, 'last/x': content, fine: `fine ${NONCE}` });
  const root = tree({
    Pkgfile: pkgfile({ mirrors: { [`${server.url}/main/`]: [`${server.url}/shared/`, `${server.url}/last/`] } }),
    'a/pkg.yaml': recipe('a', [
      {
        sources: [
          { url: `${server.url}/main/x`, mirrors: [`${server.url}/own/x`], ...checksums(content) },
          server.source('fine', { mirrors: [`${server.url}/unused`] }),
        ],
        build: ['echo ran:a; cp x /out'],
      },
    ]),
  });
  const asked = () =>
    server.requests
      .splice(0)
      .map(({ path }) => path)
      .filter((path) => path !== '/fine');
  assert.deepEqual((await build(root, 'a')).files, { x: content });
  assert.deepEqual(asked(), ['/main/x', '/own/x', '/shared/x', '/shared/x']);
  assert.deepEqual((await build(root, 'a')).ran, []);
  assert.deepEqual(server.requests, []);
});

test('if every address fails, the error lists each', async () => {
  const server = await serve({ wrong: 'wrong', drop: (request) => request.destroy() });
  const source = {
    url: `${server.url}/gone`,
    mirrors: [`${server.url}/wrong`, `${server.url}/drop`],
    ...checksums(`nowhere ${NONCE}`),
  };
  const { error } = await failure(tree(fetching([source])), 'a');
  assert.match(
    error,
    /a\/pkg.yaml:\d+:\d+: no address of this source works:\n +\S+\/gone: .*404\n +\S+\/wrong: sha256 mismatch.*\n +\S+\/drop: .*EOF/,
  );
});

test("git checks out a pinned commit with its submodules, using BuildKit's token", async () => {
  const inner = folder({ file: 'inner' });
  await commitAll(inner);
  const outer = folder({ file: `pinned ${NONCE}` });
  await commitAll(outer);
  await git(outer, 'submodule', 'add', (await serveGit(inner)).url, 'sub');
  const commit = await commitAll(outer);
  await commitAll(write(outer, { file: 'later' }));
  const { url } = await serveGit(outer, 'sesame');
  const root = (more) => tree(fetching([{ git: url, commit, ...more }]));
  assert.match((await failure(root(), 'a')).error, /a\/pkg.yaml:\d+:\d+: cannot use .*repository.git/);

  const flags = [`--secret=id=GIT_AUTH_TOKEN,src=${write(temporary(), { token: 'sesame' })}/token`];
  const { files } = await build(root({ git: `${(await serve({})).url}/repository.git`, mirrors: [url] }), 'a', {
    flags,
  });
  assert.deepEqual([files['repository/file'], files['repository/sub/file']], [`pinned ${NONCE}`, 'inner']);
  assert.equal((await build(root({ destination: 'lib' }), 'a', { flags })).files['lib/file'], `pinned ${NONCE}`);
  assert.match((await failure(root({ commit: 'a'.repeat(40) }), 'a', { flags })).error, />>> +- git:/);
});
