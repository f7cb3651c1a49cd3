import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { readIndex } from '../../lib/apk/index-file';
import { MACHINE } from '../sandbox/apk-files';
import { build, pkgfile, tree } from '../support/build';
import { bare } from '../support/cli';
import { keyPair } from '../support/packaging';

test('a repository of more packages than one step takes lists them all', async () => {
  const { publicKey, flags } = keyPair();
  const packages = Array.from({ length: 102 }, (_, index) => [
    [`p${index}/pkg.yaml`, bare(`p${index}`, { version: '1' })],
    [`p${index}/file`, ''],
  ]);
  const root = tree({
    Pkgfile: pkgfile({ apk: { publicKey: 'mine.rsa.pub' } }),
    'mine.rsa.pub': publicKey,
    ...Object.fromEntries(packages.flat()),
  });
  const folder = join((await build(root, 'all/apk', { flags })).out, MACHINE);
  const records = readIndex(readFileSync(join(folder, 'APKINDEX.tar.gz')), {
    keys: [{ name: 'mine.rsa.pub', pem: publicKey }],
  });
  assert.deepEqual([records.toString().match(/^P:/gm).length, readdirSync(folder).length], [102, 103]);
});
