import assert from 'node:assert/strict';
import { before, test } from 'node:test';
import { debianRepository } from '../../sandbox/debian-apks';
import { KEY_NAME } from '../../sandbox/apk-files';
import { build, failure, pkgfile } from '../../support/build';
import { commitAll, git, pkgsmith } from '../../support/cli';
import { checksums, folder, NONCE, write } from '../../support/files';
import { serveGit } from '../../support/git-server';
import { keep, melangeFile, WITH_GIT } from '../../support/melange';
import { succeed } from '../../support/process';
import { serve, serveFolder } from '../../support/server';

let repository;
before(async () => (repository = await serveFolder(debianRepository(WITH_GIT))));

function treeOf(step, script, more = {}) {
  const apk = { repositories: [repository.url], keyring: [`${repository.url}/${KEY_NAME}`] };
  const settings = pkgfile({ apk, melange: { sourceDir: 'none' }, ...more });
  return folder({ Pkgfile: settings, 'a.yaml': melangeFile('a', [step, keep('out', script)]) });
}
const outputOf = async (...args) => (await build(args[0], 'a', args[1])).files['usr/share/out'];
const tarball = async (name) => (await succeed('tar', ['-czC', folder({ 'top/file': name + NONCE }), 'top'])).bytes;
const fetching = (uri, more) => ({ uses: 'fetch', with: { uri, ...more } });

for (const algorithm of ['sha256', 'sha512']) {
  test(`fetch checks a ${algorithm} alone, takes a mirror, and then asks no server`, async () => {
    const bytes = await tarball(algorithm);
    const server = await serve({ 'bad/a.tgz': 'other bytes', 'good/a.tgz': bytes });
    const step = (folder) =>
      fetching(`${server.url}/${folder}/a.tgz`, { [`expected-${algorithm}`]: checksums(bytes)[algorithm] });
    assert.match(
      (await failure(treeOf(step('bad'), 'true'), 'a')).error,
      new RegExp(`a.yaml:17:\\d+: cannot use .*${algorithm} mismatch`),
    );
    const mirrors = { [`${server.url}/bad/`]: [`${server.url}/good/`] };
    assert.equal(
      await outputOf(treeOf(step('bad'), 'ls; cat file', { mirrors })),
      `a.tgz\nfile\nmelange-out\n${algorithm}${NONCE}`,
    );
    await outputOf(treeOf(step('good'), 'true'));
    server.requests.length = 0;
    await outputOf(treeOf(step('good'), 'true'));
    assert.deepEqual(server.requests, []);
  });
}

test("fetch takes a file from melange's cache folder, and checks it", async () => {
  const bytes = await tarball('cached');
  const server = await serve({});
  const { sha256 } = checksums(bytes);
  const root = treeOf(fetching(`${server.url}/a.tgz`, { 'expected-sha256': sha256 }), 'cat file');
  const cache = (content) => ({
    opts: { 'context:melange-cache': 'local:cache' },
    flags: [`--local=cache=${folder({ [`sha256:${sha256}`]: content })}`],
  });
  assert.match(
    (await failure(root, 'a', cache('damaged'))).error,
    /sha256:\w+ of the build context melange-cache is not what its name says/,
  );
  assert.deepEqual([await outputOf(root, cache(bytes)), server.requests], [`cached${NONCE}`, []]);
});

async function upstream(...serving) {
  const root = folder({ file: `one ${NONCE}` });
  const first = await commitAll(root);
  await git(root, 'tag', '-am', 'release', 'v1');
  await git(root, 'checkout', '-qb', 'fixes');
  const fix = await commitAll(write(root, { fix: 'fixed' }));
  await git(root, 'checkout', '-q', 'main');
  const second = await commitAll(write(root, { file: 'two' }));
  const { url } = await serveGit(root, ...serving);
  return {
    root,
    first,
    second,
    fix,
    checkout: (more) => ({ uses: 'git-checkout', with: { repository: url, ...more } }),
  };
}

test('git-checkout gives a tag with its .git, by its commit or its object, and refuses one that has moved', async () => {
  const { root, first, checkout } = await upstream();
  const object = (await git(root, 'rev-parse', 'v1')).stdout.trim();
  const trees = [first, object].map((hash) =>
    treeOf(
      checkout({ tag: 'v1', 'expected-commit': hash, destination: 'src' }),
      'cd src; git describe --tags --dirty; cat file',
    ),
  );
  for (const tree of trees) assert.equal(await outputOf(tree), `v1\none ${NONCE}`);
  await git(root, 'tag', '-f', 'v1', 'main');
  assert.match(
    (await failure(trees[0], 'a')).error,
    new RegExp(`a.yaml:18:\\d+: .*v1 is at \\w+, not at the expected commit ${first}`),
  );
});

test('git-checkout goes back on a branch, and picks cherries', async () => {
  const { first, second, fix, checkout } = await upstream();
  assert.equal(
    await outputOf(
      treeOf(checkout({ branch: 'main', 'expected-commit': first }), 'git rev-parse HEAD; git branch --show-current'),
    ),
    `${first}\nmain\n`,
  );
  const picked = checkout({ tag: 'v1', 'expected-commit': first, 'cherry-picks': `fixes/${fix}: a reason\n` });
  assert.equal(await outputOf(treeOf(picked, 'cat fix')), 'fixed');
  const elsewhere = checkout({ branch: 'fixes', 'expected-commit': second, 'max-retries': 0 });
  assert.match((await failure(treeOf(elsewhere, 'true'), 'a')).logs, /fixes is at \w+, and expected-commit is/);
});

test('git-checkout takes submodules only if asked to', async () => {
  const [inner, outer] = [await upstream(), await upstream()];
  await git(outer.root, 'submodule', '-q', 'add', inner.checkout().with.repository, 'inner');
  const hash = await commitAll(outer.root);
  await git(outer.root, 'tag', 'v2');
  const listed = (more) =>
    outputOf(treeOf(outer.checkout({ tag: 'v2', 'expected-commit': hash, ...more }), 'ls inner'));
  assert.deepEqual([await listed({}), await listed({ 'recurse-submodules': true })], ['', 'file\n']);
});

test('git-checkout tries again after a 503 at any request, as often as max-retries allows', async () => {
  for (const failing of [[1], [1, 2, 3], [3]]) {
    let count = 0;
    const { first, checkout } = await upstream(undefined, () => failing.includes(++count));
    const step = checkout({ tag: 'v1', 'expected-commit': first, 'initial-backoff': 0 });
    assert.equal(await outputOf(treeOf(step, 'cat file')), `one ${NONCE}`);
  }
  const { first, checkout } = await upstream(undefined, () => true);
  const step = checkout({ tag: 'v1', 'expected-commit': first, 'initial-backoff': 0, 'max-retries': 2 });
  assert.match((await failure(treeOf(step, 'true'), 'a')).error, /a.yaml:\d+:\d+: cannot use [^]*503/);
});

test('a checkout that is cached stays so when its server fails once', async () => {
  let failures = 0;
  const { first, checkout } = await upstream(undefined, () => failures-- > 0);
  const root = treeOf(checkout({ tag: 'v1', 'expected-commit': first, 'initial-backoff': 0 }), 'echo ran:a >&2');
  assert.deepEqual((await build(root, 'a')).ran, ['a']);
  failures = 1;
  assert.deepEqual([(await build(root, 'a')).ran, failures < 0], [[], true]);
});

test('a clone with history gets the secret, keeps it out of the build, and tries its later fetches again', async () => {
  let clones = 0;
  const isDown = ({ url }) => url.includes('info/refs') && ++clones === 2;
  const { first, fix, checkout } = await upstream(`token${NONCE}`, isDown);
  const picks = { 'cherry-picks': `fixes/${fix}: a reason\n`, 'initial-backoff': 0 };
  const search = `cat fix; git config --get-regexp 'extraheader|token' || ls /run/secrets 2>/dev/null || env | grep -i auth || :`;
  const root = treeOf(checkout({ branch: 'main', 'expected-commit': first, ...picks }), search);
  const secret = (id, TOKEN) => ({ flags: [`--secret=id=${id},env=TOKEN`], env: { TOKEN } });
  assert.equal(await outputOf(root, secret('GIT_AUTH_TOKEN', `token${NONCE}`)), 'fixed');
  const { host } = new URL(checkout().with.repository);
  assert.equal(await outputOf(root, secret(`GIT_AUTH_HEADER.${host}`, `basic ${btoa(`me:token${NONCE}`)}`)), 'fixed');
  await failure(root, 'a');
});

test('fetch keeps the bytes of a .tar.gz that the server labels as encoded, and then asks no server', async () => {
  const labelled = (bytes) => (_, response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(bytes);
  for (const algorithm of ['sha256', 'sha512', 'none']) {
    const bytes = await tarball(`labelled ${algorithm}`);
    const server = await serve({ 'a.tar.gz': labelled(bytes) });
    const step = fetching(`${server.url}/a.tar.gz`, { [`expected-${algorithm}`]: checksums(bytes)[algorithm] ?? true });
    const root = treeOf(step, 'sha256sum < a.tar.gz');
    assert.equal(await outputOf(root), `${checksums(bytes).sha256}  -\n`);
    if (algorithm === 'none') continue;
    await pkgsmith(root, ['validate']);
    server.requests.length = 0;
    await outputOf(root);
    assert.deepEqual(server.requests, []);
  }
  const server = await serve({ 'a.tar.gz': labelled(await tarball('other')) });
  const wrong = treeOf(fetching(`${server.url}/a.tar.gz`, { 'expected-sha256': 'f'.repeat(64) }), 'true');
  assert.match((await failure(wrong, 'a')).error, /sha256 mismatch: expected f{64}/);
});
