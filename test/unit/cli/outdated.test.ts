import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { bare, commitAll, git, pkgsmith, plainTree, tryPkgsmith } from '../../support/cli';
import { folder } from '../../support/files';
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
    plain: '2.0',
    unstripped: '2.0',
    current: 'current',
    series: '1.10',
    contains: '1.9',
    ignoring: '1.9',
    early: '2.1_rc1',
    separated: '3.1',
    transformed: '4.0.2',
    pattern: found.pattern,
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

test("outdated and bump reach a server through the user's own command for SSH", async () => {
  const { repository } = await serveTags(['v1.0', 'v1.1']);
  const ssh = join(folder({ ssh: '#!/bin/sh\nfor last; do :; done\nexec sh -c "$last"\n' }), 'ssh');
  chmodSync(ssh, 0o755);
  // If the plain ssh runs, it is this one, which fails.
  const plain = folder({ ssh: '#!/bin/sh\nexit 1\n' });
  chmodSync(join(plain, 'ssh'), 0o755);
  const env = { ...process.env, PATH: `${plain}:${process.env.PATH}`, GIT_SSH_COMMAND: undefined };
  const treeOf = () =>
    plainTree({ 'a/pkg.yaml': bare('a', { version: '1.0', update: { git: `ssh://git@127.0.0.1${repository}` } }) });
  const settings = join(folder({ settings: `[core]\nsshCommand = ${ssh}\n` }), 'settings');
  for (const own of [{ GIT_CONFIG_GLOBAL: settings }, { GIT_SSH: ssh }, { GIT_SSH_COMMAND: ssh }])
    assert.deepEqual(await verdicts(treeOf(), { env: { ...env, ...own } }), { code: 0, a: '1.1' });
  const root = treeOf();
  await commitAll(root);
  await git(root, 'config', 'core.sshCommand', ssh);
  assert.match((await pkgsmith(root, ['bump', 'a'], { env })).stderr, /a 1.0 -> 1.1/);
});

test('a beta is no update of a release, and the release is an update of its beta', async () => {
  const { url } = await serveTags(['v0.9', 'v1.0b2', 'v1.0', 'v1.1a1', 'v1.1.0-1']);
  const at = (name, version, more) => ({
    [`${name}/pkg.yaml`]: bare(name, { version, update: { git: url, ...more } }),
  });
  const root = plainTree({ ...at('old', '0.9'), ...at('beta', '1.0b2', { ignore: ['^1.1'] }) });
  assert.deepEqual(await verdicts(root), { code: 0, old: '1.0', beta: '1.0' });
});
