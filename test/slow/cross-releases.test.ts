// Real releases are cross-compiled on a daemon without an emulator, and compared with native builds under QEMU.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { test } from 'node:test';
import { FOREIGN } from '../sandbox/host';
import { build, tree, withFreshDaemon } from '../support/build';
import { FOREIGN_MACHINE } from '../support/cross';
import { realReleases } from '../support/cross-releases';
import { onClient } from '../support/debian-client';
import { succeed } from '../support/process';

/** The relations of each DEB in a repository, and the mode, path and link target of each of its files. */
async function packagesIn(site) {
  const debs = readdirSync(site, { recursive: true }).filter((path) => path.endsWith('.deb'));
  const describe = async (path) => {
    const ask = async (option, ...more) => (await succeed('dpkg-deb', [option, join(site, path), ...more])).stdout;
    const files = (await ask('--contents'))
      .split('\n')
      .map((line) => line.replace(/ +\d+ [\d-]+ [\d:]+/, '').replace(/(?<=\.build-id\/)\w\w\/\w*/, 'ID'));
    return [basename(path), { fields: await ask('--field', 'Architecture', 'Depends'), files }];
  };
  return Object.fromEntries(await Promise.all(debs.map(describe)));
}

const USE = `
echo 'deb [trusted=yes] file:/site stable main' > /etc/apt/sources.list
{ apt-get update && apt-get install -y speex qrencode bubblewrap go-sqlite3 pulldown-cmark own-bzip2 ogg-dbgsym; } >&2
head -c 32000 /dev/zero | speexenc --quiet - x.spx && speexdec --quiet x.spx x.raw && head -c 32000 x.raw | wc -c
qrencode -o - text | head -c 4 | tail -c 3; echo
bwrap --version
sqlite-example | tail -n 1
echo '*a*' | pulldown-cmark
echo text | own-bzip2 | own-bzip2 -d`;
const SAID = '32000\nPNG\nbubblewrap 0.8.0\n3 baz\n<p><em>a</em></p>\ntext\n';

for (const [name, processor] of Object.entries({ [FOREIGN]: FOREIGN_MACHINE, 'arm/v7': 'arm' }))
  test(`real releases for ${name} install with its apt, run, and equal native builds in files and Depends`, async () => {
    const opts = { platform: `linux/${name}` };
    assert.ok(!(await succeed('buildctl', ['debug', 'workers'])).stdout.includes(opts.platform));
    const across = await build(tree(realReleases()), 'all/deb', { opts });
    assert.deepEqual(across.warnings, []);
    const compare = async (env) => {
      const libraries = ['libpng16-16', 'libcap2', 'libsqlite3-0'];
      assert.equal(await onClient(across.out, ['apt', ...libraries], USE, { opts, env }), SAID);
      const native = await build(tree(realReleases({ buildPlatform: undefined })), 'all/deb', { opts, env });
      const expected = await packagesIn(native.out);
      assert.equal(Object.keys(expected).length, 9);
      assert.deepEqual(await packagesIn(across.out), expected);
    };
    await withFreshDaemon(compare, [], [processor]);
  });
