// Images with this machine's Go and Rust, for real programs that need newer ones than Debian has.
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './host';
import { type Image, layer } from './registry';
import { toolchainImages } from './stand-ins';

function withOwn(name: string, version: string, fill: (root: string) => void): Image[] {
  const own = layer(`own-${name}`, version, fill);
  return toolchainImages(['git']).map((image) => ({ ...image, layers: [...image.layers, own] }));
}

export const goImages = (): Image[] =>
  withOwn('go', run('go', ['version']), (root) => {
    const home = run('go', ['env', 'GOROOT']).trim();
    cpSync(home, join(root, 'usr/lib/go'), {
      recursive: true,
      dereference: true,
      filter: (path) => !/\/(test|testdata|api)$/.test(path),
    });
    mkdirSync(join(root, 'usr/bin'));
    symlinkSync('../lib/go/bin/go', join(root, 'usr/bin/go'));
  });

export const rustImages = (): Image[] =>
  withOwn('rust', run('rustc', ['--version']), (root) => {
    const home = run('rustc', ['--print', 'sysroot']).trim();
    for (const path of ['bin/cargo', 'bin/rustc', 'lib'])
      cpSync(join(home, path), join(root, 'usr', path), {
        recursive: true,
        filter: (one) => !one.endsWith('/rustlib/src'),
      });
  });
