import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { compareAs } from '../../../cli/bump/upgrade';
import { compareDebVersions } from '../../../lib/deb/version';
import { FORMAT_RULES, spellIn } from '../../../recipes/package-formats';
import { compareVersions, parseVersion } from '../../../recipes/format/version-order';
import { findOnPath } from '../../sandbox/host';
import { versionPairs } from '../../support/version-pairs';

test('a pre-release sorts before its release, and a patch after it', () => {
  const spelt = (version) => spellIn('deb', `${version}-r0`);
  for (const early of ['1.2.3_rc1', '1.2.3-rc1', '1.2.3rc1', '1.2.3_alpha', '1.2.3.dev4', '1.2.3b2', '1.2.3-nightly.1'])
    assert.ok(
      compareDebVersions(spelt(early), spelt('1.2.3')) < 0 && compareDebVersions(spelt(early), spelt('1.2.2')) > 0,
      early,
    );
  for (const late of ['1.2.3_p1', '1.2.3p1', '1.2.3w', '1.2.3_git20260101'])
    assert.ok(
      compareDebVersions(spelt(late), spelt('1.2.3')) > 0 && compareDebVersions(spelt(late), spelt('1.2.4')) < 0,
      late,
    );
  assert.equal(spellIn('rpm', '1.0-rc1-r3'), '1.0~rc1-3');
  for (const version of ['1.0-2', 'v1']) assert.ok(FORMAT_RULES.rpm.faultOfVersion(version), version);
});

test('spellings that may be published stay as they are', () => {
  const spellings = {
    '1.0b2': '1.0~b2',
    '2.3a1': '2.3~a1',
    '1.0~abc': '1.0~abc',
    '1.0_rc1': '1.0~rc1',
    '1.0-RC1': '1.0~RC1',
    '1.0.dev4': '1.0~dev4',
    '1.2.3-alpha.beta': '1.2.3~alpha.beta',
    '1.0_rc1_p2': '1.0~rc1+p2',
    '9.9p1': '9.9p1',
    '1.1.1w': '1.1.1w',
    '1.0+dfsg': '1.0+dfsg',
    '1.0_git20260101': '1.0+git20260101',
    '5.6.15.Final': '5.6.15.Final',
    '1.0B2': '1.0B2',
  };
  for (const format of ['deb', 'rpm'])
    for (const [written, spelt] of Object.entries(spellings))
      assert.equal(spellIn(format, `${written}-r1`), `${spelt}-1`);
  assert.equal(spellIn('deb', '7.1.1-47-r1'), '7.1.1-47-1');
  assert.equal(spellIn('rpm', '1.0.post1-r1'), '1.0.post1-1');
});

const orderOf = (a, b) => Math.sign(compareVersions(parseVersion(a), parseVersion(b)));

test('ranges and outdated have the order of the APK, DEB and RPM spellings', () => {
  const counts = { apk: 0, deb: 0, rpm: 0 };
  for (const [a, b] of versionPairs(20_000)) {
    for (const format of ['apk', 'deb', 'rpm'] as const) {
      const sign = compareAs(format, a, b);
      if (sign === undefined) continue;
      assert.equal(Math.sign(sign), orderOf(a, b), `${a} and ${b} as ${format}`);
      counts[format]++;
    }
  }
  assert.ok(
    Object.values(counts).every((count) => count > 1000),
    JSON.stringify(counts),
  );
});

test('the real dpkg has that order', { skip: !findOnPath('dpkg') }, () => {
  const claims = versionPairs(500).map(([a, b]) => {
    const [left, right] = [a, b].map((version) => spellIn('deb', `${version}-r0`));
    return `${left} ${['lt', 'eq', 'gt'][orderOf(a, b) + 1]} ${right}\n`;
  });
  const script = 'while read -r claim; do dpkg --compare-versions $claim && echo holds || echo "$claim"; done';
  assert.equal(
    execFileSync('sh', ['-c', script], { input: claims.join(''), encoding: 'utf8' }),
    'holds\n'.repeat(claims.length),
  );
});
