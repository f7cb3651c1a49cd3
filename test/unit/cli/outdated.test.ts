import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bare, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { melangeFile } from '../../support/melange';
import { serve } from '../../support/server';
import { redirectingGit, serveTags } from '../../support/upstream';

const checkout = (repository, tag = 'v${{package.version}}') => ({ uses: 'git-checkout', with: { repository, tag } });
const followed = (name, version, update, steps = ['true']) => ({
  [`${name}.yaml`]: melangeFile(name, steps, { package: { version }, update: { enabled: true, ...update } }),
});
const melangeTree = (files) => plainTree({ Pkgfile: { format: 'v1alpha2', melange: { sourceDir: 'none' } }, ...files });

async function verdicts(root, options) {
  const { stdout, code } = await tryPkgsmith(root, ['outdated', '--json'], options);
  const all = JSON.parse(stdout).map(({ name, status, newest, notes }) => [
    name,
    [newest ?? status, ...notes].join(': '),
  ]);
  return { code, ...Object.fromEntries(all) };
}

test("a melange file's filters, prefixes, transforms and ignore patterns are honoured", async () => {
  const { url, requests } = await serveTags([
    'v1.0',
    'v1.9',
    'v1.10',
    'v2.0',
    'v2.1_rc1',
    'v20090101',
    'R_3_1_final',
    'p-4.0p2',
    'v2.0.1-x',
  ]);
  const git = (name, version, rules, more) => followed(name, version, { git: rules, ...more }, [checkout(url)]);
  const v = { 'strip-prefix': 'v' };
  const root = melangeTree({
    ...git('plain', '1.0', v),
    ...git('current', '2.0', v),
    ...git('unstripped', '1.0', {}),
    ...git('series', '1.0', { ...v, 'tag-filter-prefix': 'v1.' }),
    ...git('contains', '1.0', { ...v, 'tag-filter-contains': '.9' }),
    ...git('ignoring', '1.0', v, { 'ignore-regex-patterns': ['^2', '\\.10$'] }),
    ...git('early', '1.0', v, { 'enable-prerelease-tags': true }),
    ...git('separated', '3.0', { 'strip-prefix': 'R_', 'strip-suffix': '_final' }, { 'version-separator': '_' }),
    ...git(
      'transformed',
      '4.0',
      { 'strip-prefix': 'p-' },
      { 'version-transform': [{ match: 'p(\\d+)$', replace: '.${1}' }] },
    ),
    ...git('ahead', '9.0', v),
    ...git('pattern', '1.0', v, { 'ignore-regex-patterns': ['*x'] }),
    ...followed('releases', '1.0', { github: { identifier: 'acme/tool', 'tag-filter': 'v1', ...v } }),
    ...followed('monitored', '1.0', { 'release-monitor': { identifier: 1 } }),
    ...followed('frozen', '1.0', { enabled: false, 'exclude-reason': 'it is ours' }),
  });
  const found = await verdicts(root, { env: redirectingGit({ 'https://github.com/acme/tool': url }) });
  assert.match(found.pattern, /^failed: pattern.yaml:\d+:\d+: "\*x" is not a regular expression/);
  assert.deepEqual(found, {
    code: 1,
    ...{
      plain: '2.0',
      unstripped: '2.0',
      current: 'current',
      series: '1.10',
      contains: '1.9',
      ignoring: '1.9',
      early: '2.1_rc1',
    },
    ...{ separated: '3.1', transformed: '4.0.2', pattern: found.pattern },
    ahead: `unknown: the newest version at ${url} is 2.0, which is older than 9.0`,
    releases: "1.10: tags stand for GitHub's releases, so this version may not be released",
    monitored: 'unknown: tags cannot stand for "update.release-monitor"',
    frozen: 'unknown: its updates are not enabled: it is ours',
  });
  assert.equal(requests.filter(({ path }) => path.includes('info/refs')).length, 2);
});

test('a pkg.yaml follows a page, a pattern or its git source, with or without git, and a failed server stops no other', async () => {
  const { url, commits } = await serveTags(['tool-1_0', 'tool-1_2', 'v7.0', 'v8.0-rc1']);
  const page = await serve({ list: '<a href="t-1.9.tar.gz">, t-1.10.tar.gz t-1.11.tar.gz' });
  const root = plainTree({
    'a/pkg.yaml': bare('source', { version: '1.0', steps: [{ sources: [{ git: url, commit: commits['tool-1_0'] }] }] }),
    'b/pkg.yaml': bare('tags', { version: '1.0', update: { git: url, tag: '^v(.*)$' } }),
    'c/pkg.yaml': bare('page', {
      version: '1.0',
      update: { page: `${page.url}/list`, match: 't-([0-9.]+)\\.tar', ignore: ['11'] },
    }),
    'd/pkg.yaml': bare('gone', { version: '1.0', update: { git: `${page.url}/gone` } }),
    'e/pkg.yaml': bare('silent', { version: '1.0' }),
  });
  for (const PATH of [process.env.PATH, '/nowhere']) {
    const { gone, ...found } = await verdicts(root, { env: { ...process.env, PATH } });
    assert.match(gone, /^failed: cannot ask http:.*\/gone: /);
    assert.deepEqual(found, {
      code: 1,
      source: '1.2',
      tags: '7.0',
      page: '1.10',
      silent: 'unknown: it has no "update" and no git source',
    });
  }
  const { stdout, stderr } = await pkgsmith(root, ['outdated', 'page', 'silent']);
  assert.equal(stdout, 'page 1.0 -> 1.10\n');
  assert.match(
    stderr,
    /2 of 2 recipes checked\nsilent: cannot judge: .*\n1 outdated, 0 up to date, 1 not judged, 0 failed/,
  );
});

test('one server gets at most four requests at a time', async () => {
  let [open, most] = [0, 0];
  const slow = (_, response) => {
    most = Math.max(most, ++open);
    setTimeout(() => (open--, response.writeHead(200, { connection: 'close' }).end('2.0')), 100);
  };
  const { url } = await serve(new Proxy({}, { get: () => slow }));
  const recipes = Array.from({ length: 12 }, (_, n) => [
    `p${n}/pkg.yaml`,
    bare(`p${n}`, { version: '1.0', update: { page: `${url}/${n}`, match: '.+' } }),
  ]);
  const { stdout } = await pkgsmith(plainTree(Object.fromEntries(recipes)), ['outdated']);
  assert.equal(stdout.match(/-> 2.0/g).length, 12);
  assert.ok(most <= 4, `${most} at once`);
});
