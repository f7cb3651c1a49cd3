// These tests run `all/installable` against a system's repositories. life.test.ts runs it against a tree's own
// releases.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { build, failure, pkgfile, tree } from '../../support/build';
import { write } from '../../support/files';
import { stamped, warningsOf } from '../../support/life/publishing';
import { rootTree, serveRepository, small } from '../../support/roots';
import { serveFolder } from '../../support/server';

test("an APK that conflicts with a need of the system's package cannot be installed", async () => {
  const { url } = await serveRepository([small('lib', '1.0-r0', { depend: ['!tool'] }), small('other')]);
  const needing = (name) => stamped('tool', 0, { dependencies: [{ apk: name, runtime: true }] });
  const root = rootTree([url], needing('other'));
  assert.match((await build(root, 'all/installable')).logs, /1 of 1 packages can be installed/);
  write(root, needing('lib'));
  assert.match((await failure(root, 'all/installable')).error, /tool\/pkg.yaml:\S+ cannot install tool 1.0-r0 .*lib/);
});

test('each requirement of an RPM is looked up in rpm.repositories', async () => {
  const system = await build(tree(stamped('lib', 0, { rpm: { provides: ['feature = 2.0'] } })), 'all/rpm');
  const { url } = await serveFolder(system.out);
  const root = tree({
    Pkgfile: pkgfile({ rpm: { repositories: [url] } }),
    ...stamped('tool', 0, { rpm: { requires: ['feature >= 1.5', 'lib', '/opt/file'] } }),
    ...stamped('suite', 0, { dependencies: [{ stage: 'tool', runtime: true }] }),
  });
  assert.match(warningsOf(await build(root, 'all/installable')), /the system is taken to have \/opt\/file, because/);
  write(root, stamped('tool', 0, { rpm: { requires: ['feature > 2.0', 'other'] } }));
  const { error } = await failure(root, 'all/installable');
  assert.match(
    error,
    /cannot install suite 1.0-0 \(suite 1.0-0 -> tool 1.0-0 -> feature > 2.0\): no repository has feature > 2.0, other/,
  );
});
