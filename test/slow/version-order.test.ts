import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FORMAT_RULES, spellIn } from '../../recipes/package-formats';
import { compareVersions, parseVersion } from '../../recipes/format/version-order';
import { Repository } from '../sandbox/registry';
import { languageImages } from '../sandbox/stand-ins';
import { build, recipe, REGISTRY, tree } from '../support/build';
import { versionPairs } from '../support/version-pairs';

test('the real rpm has the order of ranges and of outdated', async () => {
  const claims = versionPairs(20_000).flatMap(([a, b]) => {
    if ([a, b].some((version) => FORMAT_RULES.rpm.faultOfVersion(version))) return [];
    const [left, right] = [a, b].map((version) => spellIn('rpm', `${version}-r0`));
    return `${left} ${right} ${Math.sign(compareVersions(parseVersion(a), parseVersion(b))) + 0}`;
  });
  assert.ok(claims.length > 15_000, `RPM can hold only ${claims.length} pairs`);
  const image = await new Repository(`${REGISTRY}/language:rpm`).push(languageImages(['rpm']));
  const script = `for line in io.lines("/pkg/claims") do
    local a, b = line:match("(%S+) (%S+)")
    io.write(a, " ", b, " ", rpm.vercmp(a, b), "\\n")
  end`;
  const root = tree({
    'a/claims': `${claims.join('\n')}\n`,
    'a/compare.lua': script,
    'a/pkg.yaml': recipe('a', [`/usr/bin/rpm --eval '%{lua:dofile("/pkg/compare.lua")}' > /out/answers`], {
      dependencies: [{ image }],
    }),
  });
  assert.deepEqual((await build(root, 'a')).files.answers.trim().split('\n'), claims);
});
