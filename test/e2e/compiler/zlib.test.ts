import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { build, tree } from '../../support/build';
import { filesIn } from '../../support/files';
import { zlibRecipes } from '../../support/zlib';

test('upstream zlib builds and passes its tests, and a second stage links minigzip against it', async () => {
  const { logs, out, files } = await build(tree(await zlibRecipes()), 'minigzip');
  assert.match(logs, /zlib shared test OK/);
  assert.match(logs, /NEEDED.*libz\.so\.1/);
  const packed = Buffer.from(filesIn(out, 'latin1')['usr/share/sample.gz'], 'latin1');
  assert.equal(gunzipSync(packed).toString(), files['usr/share/sample']);
  assert.match(files['usr/share/sample'], /^1\n2\n[^]*\n5000\n$/);
});
