import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compareDebVersions } from '../../../lib/deb/version';
import { versionIn } from '../../../recipes/format/package-versions';

test('a pre-release sorts before its release, and a patch after it', () => {
  const spelt = (version) => versionIn('deb', `${version}-r0`);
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
  assert.deepEqual(
    ['1.0-rc1', '1.0-2', 'v1'].map((version) => versionIn('rpm', `${version}-r3`)),
    ['1.0~rc1-3', undefined, undefined],
  );
});
