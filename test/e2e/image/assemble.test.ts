import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { test } from 'node:test';
import { readElf } from '../../../programs/packaging/elf/linkage';
import { CHECKOUT } from '../../sandbox/host';
import { debianRoot } from '../../sandbox/tools';
import { folder, temporary } from '../../support/files';
import { succeed } from '../../support/process';

// A library with a loader and needs of its own stands in for each program.
for (const name of ['s390x', 'armhf']) {
  test(`the image is assembled from the programs of ${name}`, async () => {
    const cross = join(debianRoot(`libc6-${name}-cross`, 'none'), 'usr');
    const triplet = readdirSync(cross).find((child) => child.includes('-linux-'));
    const [root, out] = [folder({ 'usr/local/LICENSE': '' }), temporary()];
    cpSync(join(cross, triplet, 'lib'), join(root, 'lib', triplet), { recursive: true, verbatimSymlinks: true });
    const { interpreter } = readElf(join(root, 'lib', triplet, 'libc.so.6'));
    const link = (file, path) => {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      symlinkSync(`/lib/${triplet}/${file}`, join(root, path));
    };
    link(basename(interpreter), interpreter);
    for (const path of ['usr/local/bin/node', 'bin/tar', 'bin/cp', 'usr/bin/xz']) link('libm.so.6', path);
    await succeed(process.execPath, [join(CHECKOUT, 'image/assemble.mjs'), root, out, join(root, 'usr/local/LICENSE')]);
    assert.deepEqual(readElf(join(out, 'usr/bin/node')), readElf(join(root, 'lib', triplet, 'libm.so.6')));
    assert.equal(readElf(join(out, 'lib', triplet, 'libc.so.6')).interpreter, interpreter);
    assert.ok(readElf(join(out, interpreter)));
  });
}
