import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { probeProgram } from '../../compiler/cross/probe';
import { parsePlatform } from '../../recipes/format/platform';
import { qemuFor } from '../sandbox/emulation';
import { FOREIGN, MACHINES } from '../sandbox/host';
import { BASE, pkgfile, recipe, tree } from './build';
import { DEBIAN_KEYS, debianSettings } from './debs';
import { NONCE } from './files';
import { succeed } from './process';

export const FOREIGN_MACHINE = MACHINES[FOREIGN];
/** The options of a build for the architecture that the sandbox cannot run. */
export const ACROSS = { opts: { platform: `linux/${FOREIGN}` } };

const PROGRAM = probeProgram(parsePlatform(FOREIGN));
/** A tree whose package `a` is cross-compiled. `checks` are its `test` instructions, which can start the target's `./program`. */
export const checked = (checks, more) =>
  tree({
    'a/program': PROGRAM,
    'a/pkg.yaml': recipe('a', [{ build: ['cp /pkg/program .; chmod +x program'], test: checks }], {
      buildPlatform: 'worker',
      ...more,
    }),
  });
export const VERIFY = {
  verify: { dependencies: [{ image: BASE }], steps: [{ env: { NONCE }, test: ['echo ran:verify'] }] },
};
export const REQUIRED = { ...ACROSS, args: { PKGSMITH_REQUIRE_CHECKS: 1 } };

/** A package that is compiled on a Debian root of the builder's own platform. */
export const compiled = (name, instructions, more = {}) => ({
  name,
  version: '1',
  variant: 'deb',
  buildPlatform: 'worker',
  install: ['gcc', 'libc6-dev', 'pkgconf'],
  steps: [{ env: { NONCE }, build: ['mkdir -p /rootfs/usr/bin /rootfs/usr/lib/pkgconfig', ...instructions] }],
  finalize: [{ from: '/rootfs' }],
  ...more,
});

export const debianTree = (files) =>
  tree({
    Pkgfile: pkgfile({ deb: debianSettings(), maintainer: 'Test <test@example.org>' }),
    ...DEBIAN_KEYS,
    ...files,
  });

/** Runs a program of an unpacked image under QEMU, with nothing but the image's files. */
export async function outputInImage(root, processor, program) {
  copyFileSync(qemuFor(processor), join(root, 'qemu'));
  return (await succeed('chroot', [root, '/qemu', `/usr/bin/${program}`])).stdout;
}
