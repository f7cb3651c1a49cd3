import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bare, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { checksums, lines } from '../../support/files';
import { serve } from '../../support/server';

const withSources = (...sources) => ({ 'a/pkg.yaml': bare('a', { steps: [{ sources }] }) });

test('every fault comes in one run: of loading, of the graph, of templates and of sources', async () => {
  const server = await serve({ good: 'good', changed: 'now' });
  const root = plainTree({
    ...withSources(
      server.source('good'),
      server.source('changed', { sha512: checksums('then').sha512 }),
      server.source('good', { url: `${server.url}/gone` }),
    ),
    'b/pkg.yaml': lines('name: b', 'variant: scratch', 'dependencies: [{stage: c}, {stage: nowhere}]'),
    'b/x.tmpl': '{{ fail "no" }}',
    'c/pkg.yaml': lines('name: c', 'variant: scratch', 'dependencies: [{stage: b}]'),
    'd/pkg.yaml': 'name: [',
  });
  const { code, stdout, stderr } = await tryPkgsmith(root, ['validate']);
  assert.deepEqual([code, stdout], [1, '']);
  const expected = [
    /^d\/pkg.yaml:1:8: YAML/,
    /^b\/pkg.yaml:3:36: unknown stage/,
    /cycle: b -> c -> b/,
    /^b\/x.tmpl:1:4: template: no \[BadTemplate\]$/,
    /^a\/pkg.yaml:14:17: sha512 mismatch/,
    /^a\/pkg.yaml:15:14: cannot download .*404/,
    /^\[3\/3\]/,
    /6 errors, 0 warnings$/,
  ];
  for (const pattern of expected) assert.match(stderr, new RegExp(pattern.source, 'm'));
  assert.equal(server.requests.length, 3);
  await tryPkgsmith(root, ['validate', '--checksums=false']);
  assert.equal(server.requests.length, 3);
});

test('--strict fails on warnings', async () => {
  const root = plainTree({ 'a/pkg.yaml': 'name: a\n' });
  assert.match((await pkgsmith(root, ['validate'])).stderr, /^a\/pkg.yaml:1:7: warning: no "variant"/);
  assert.equal((await tryPkgsmith(root, ['validate', '--strict'])).code, 1);
});

test('downloads run at once, and are tried again after a passing fault', async () => {
  const waiting = [];
  const together = (_, response) => waiting.push(response) === 2 && waiting.forEach((held) => held.end('x'));
  const faults = [
    (response) => response.writeHead(503).end(),
    (response) => response.writeHead(200, { 'content-length': 9 }).write('cut', () => response.destroy()),
  ];
  const server = await serve({
    one: together,
    two: together,
    flaky: (_, response) => (faults.shift() ?? ((last) => last.end('x')))(response),
  });
  const sources = ['one', 'two', 'flaky'].map((name) => ({
    url: `${server.url}/${name}`,
    destination: name,
    ...checksums('x'),
  }));
  const { stderr } = await pkgsmith(plainTree(withSources(...sources)), ['validate'], { timeout: 20_000 });
  assert.equal(stderr.match(/^retrying .*flaky/gm).length, 2);
});

test('downloads honour the proxy variables', async () => {
  const origin = await serve({ file: 'x' });
  const distant = 'http://origin.invalid/file';
  const proxy = await serve({ [distant.slice(1)]: 'x' });
  await pkgsmith(plainTree(withSources(origin.source('file', { url: distant }))), ['validate'], {
    env: { http_proxy: proxy.url },
  });
  assert.deepEqual([origin.requests.length, proxy.requests.length], [0, 1]);
  const root = plainTree(withSources(origin.source('file')));
  await pkgsmith(root, ['validate'], { env: { HTTP_PROXY: proxy.url } });
  assert.deepEqual([origin.requests.length, proxy.requests.length], [1, 1]);
});

test('a value that only packing or a test refuses is reported, for every target that has it', async () => {
  const tested = { package: { name: 'b', version: '1', epoch: 0 }, pipeline: [{ runs: 'true' }] };
  const root = plainTree({
    Pkgfile: 'format: v1alpha2\nmelange: {}\n',
    'a/pkg.yaml': bare('a', { version: '1.0-beta' }),
    'b.yaml': {
      ...tested,
      test: { environment: { contents: { packages: ['x>>>=zz'] } }, pipeline: [{ runs: 'true' }] },
    },
    'c.yaml': { ...tested, package: { name: 'c', version: '1.0-beta', epoch: 0 } },
  });
  const faultsOf = async (...args) => {
    const { stdout } = await tryPkgsmith(root, ['validate', '--format', 'json', ...args]);
    const errors = JSON.parse(stdout).filter(({ severity }) => severity === 'error');
    return errors.map(({ file }) => file).sort();
  };
  assert.deepEqual(await faultsOf(), ['b.yaml', 'c.yaml']);
  assert.deepEqual(await faultsOf('-t', 'a'), []);
  assert.deepEqual(await faultsOf('-t', 'a/apk'), ['a/pkg.yaml']);
  assert.deepEqual(await faultsOf('-t', 'b/test'), ['b.yaml']);
  assert.deepEqual(await faultsOf('-t', 'all/apk'), ['a/pkg.yaml', 'c.yaml']);
});
