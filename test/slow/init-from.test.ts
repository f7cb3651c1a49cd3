// `pkgsmith init --from` on upstream's own tarballs, as Debian keeps them, and on small projects.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { test } from 'node:test';
import { upstreamTarball } from '../sandbox/debian';
import { buildx, tree } from '../support/build';
import { pkgsmith } from '../support/cli';
import { serve } from '../support/server';
import { withCompilerAsAlpine } from '../support/tutorial';
import { folder } from '../support/files';

async function assertBuilds(name, bytes, tools, file) {
  const { url } = await serve({ [name]: bytes });
  const root = tree({});
  const { stdout } = await pkgsmith(root, ['init', '--from', `${url}/${name}`]);
  const env = { ...process.env, ...(await withCompilerAsAlpine(tools)) };
  const { out } = await buildx(root, [`--target=${dirname(stdout)}`], { env });
  assert.ok(existsSync(join(out, file)));
}

for (const [source, tools, file] of [
  ['ed', [], 'usr/bin/ed'],
  ['cjson', ['cmake'], 'usr/include/cjson/cJSON.h'],
  ['tinyxml2', ['meson', 'g++'], 'usr/include/tinyxml2.h'],
  ['xxhash', [], 'usr/bin/xxhsum'],
]) {
  test(`the recipe for ${source} builds`, () => {
    const path = upstreamTarball(source);
    return assertBuilds(basename(path), readFileSync(path), tools, file);
  });
}

const SMALL_PROJECTS = {
  'configure.ac': [
    ['autoconf', 'automake', 'libtool', 'pkgconf'],
    {
      'configure.ac':
        'AC_INIT([say], [1.0])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n',
      'Makefile.am': 'bin_PROGRAMS = say\n',
      'say.c': 'int main(void) { return 0; }\n',
    },
  ],
  Go: [['golang-go'], { 'go.mod': 'module example.org/tools\n', 'cmd/say/main.go': 'package main\nfunc main() {}\n' }],
  Cargo: [['cargo'], { 'Cargo.toml': '[package]\nname = "say"\nversion = "1.0.0"\n', 'src/main.rs': 'fn main() {}\n' }],
  'no build system': [[], { README: '' }, 'usr/share/say/README'],
};

for (const [kind, [tools, files, file = 'usr/bin/say']] of Object.entries(SMALL_PROJECTS)) {
  test(`the recipe for a project with ${kind} builds`, () =>
    assertBuilds('say-1.0.tar.gz', execFileSync('tar', ['-czC', folder(files), '.']), tools, file));
}
