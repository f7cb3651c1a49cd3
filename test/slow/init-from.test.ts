// `pkgsmith init --from` on upstream's own tarballs, as Debian keeps them.
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { test } from 'node:test';
import { upstreamTarball } from '../sandbox/debian';
import { buildx, tree } from '../support/build';
import { pkgsmith } from '../support/cli';
import { serve } from '../support/server';
import { withCompilerAsAlpine } from '../support/tutorial';

for (const [source, tools, file] of [
  ['ed', [], 'usr/bin/ed'],
  ['cjson', ['cmake'], 'usr/include/cjson/cJSON.h'],
  ['tinyxml2', ['meson', 'g++'], 'usr/include/tinyxml2.h'],
  ['libfastjson', ['autoconf', 'automake', 'libtool', 'pkgconf'], 'usr/include/libfastjson/json.h'],
  ['xxhash', [], 'usr/bin/xxhsum'],
]) {
  test(`the recipe for ${source} builds`, async () => {
    const path = upstreamTarball(source);
    const { url } = await serve({ [basename(path)]: readFileSync(path) });
    const root = tree({});
    const { stdout } = await pkgsmith(root, ['init', '--from', `${url}/${basename(path)}`]);
    const env = { ...process.env, ...(await withCompilerAsAlpine(tools)) };
    const { out } = await buildx(root, [`--target=${dirname(stdout)}`], { env });
    assert.ok(existsSync(join(out, file)));
  });
}
