import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bare, plainTree, pkgsmith, tryPkgsmith } from '../../support/cli';

const PKGFILE = (lines) =>
  `# syntax=pkgsmith:dev\nformat: v1alpha2\ndistributions:\n${lines.map((line) => `  ${line}\n`).join('')}`;
const TWO = ['one: {deb: {suite: one}, releaseSuffix: "~1"}', 'two: {deb: {suite: two}, releaseSuffix: "~2"}'];

async function errorOf(lines, target, recipe = 'name: app\nversion: "1"\nvariant: scratch\n') {
  const { code, stderr } = await tryPkgsmith(plainTree({ Pkgfile: PKGFILE(lines), 'app/pkg.yaml': recipe }), [
    'llb',
    '--json',
    '-t',
    target,
  ]);
  assert.equal(code, 1, target);
  return stderr;
}

test('each fault of a distribution is an error at its line', async () => {
  const cases = [
    [[TWO[0], 'two: {deb: {}, rpm: {}}'], 'app', /^Pkgfile:5:18: a distribution has one format, and "two" has both/m],
    [[TWO[0], 'two: {vars: {A: b}}'], 'two/app', /^Pkgfile:5:\d+: the distribution "two" needs one of/m],
    [['all: {deb: {}}'], 'app', /^Pkgfile:4:\d+: "all" cannot name a distribution/m],
    [['a/b: {deb: {}}'], 'app', /^Pkgfile:4:\d+: "a\/b" cannot name a distribution/m],
    [['one: {apk: {}, releaseSuffix: .x}'], 'app', /^Pkgfile:4:33: APK cannot hold the suffix ".x"/m],
    [['one: {deb: {}, releaseSuffix: _x}'], 'app', /^Pkgfile:4:33: DEB cannot hold the suffix/m],
    [['one: {rpm: {}, releaseSuffix: -x}'], 'app', /^Pkgfile:4:33: RPM cannot hold the suffix/m],
    [['one: {rpm: {}, releaseSuffix: 9}'], 'app', /^Pkgfile:4:33: .*no digit at its start/m],
    [
      [TWO[0], 'two: {deb: {suite: one}, releaseSuffix: "~2"}'],
      'all/deb',
      /^Pkgfile:5:22: one and two would both write dists\/one/m,
    ],
    [
      [TWO[0], 'two: {deb: {suite: two}, releaseSuffix: "~1"}'],
      'one/app/deb',
      /^Pkgfile:5:43: .*would both write pool\/.*"releaseSuffix"/m,
    ],
    [
      ['one: {rpm: {published: site}}', 'two: {rpm: {published: site}}'],
      'all/rpm',
      /^Pkgfile:5:26: .*would both write the index at site/m,
    ],
    [TWO, 'tow/app/deb', /^Pkgfile:3:1: unknown distribution "tow"/m],
    [TWO, 'app/rpm', /^Pkgfile:3:1: no distribution has the format rpm/m],
    [TWO, 'one/app/apk', /^Pkgfile:3:1: one has the format deb, and not apk/m],
    [TWO, 'app', /^app\/pkg.yaml:2:17: unknown distribution "three"/m, 'name: app\ndistributions: [three]\n'],
    [TWO, 'app', /^app\/pkg.yaml:2:11: unknown distribution "dbe"/m, 'name: app\ninstall: {dbe: [gcc]}\n'],
    [
      TWO,
      'one/app',
      /^app\/pkg.yaml:2:1: "app" does not build for one, only for two/m,
      'name: app\ndistributions: [two]\nvariant: scratch\n',
    ],
    [['el: {rpm: {}}'], 'app', /^app\/pkg.yaml:1:7: el has no root to build "app" in/m, 'name: app\n'],
  ];
  for (const [lines, target, expected, recipe] of cases) assert.match(await errorOf(lines, target, recipe), expected);
});

test('a package that has the name of a distribution keeps its targets', async () => {
  const root = plainTree({ Pkgfile: PKGFILE(TWO), 'one/pkg.yaml': bare('one', { version: '1' }) });
  const graphOf = async (target) => (await pkgsmith(root, ['llb', '--json', '-t', target])).stdout;
  assert.deepEqual([...new Set((await graphOf('one/deb')).match(/1-0~\d/g))], ['1-0~1', '1-0~2']);
  assert.deepEqual([...new Set((await graphOf('two/one/deb')).match(/1-0~\d/g))], ['1-0~2']);
});
