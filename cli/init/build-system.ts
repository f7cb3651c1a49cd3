import { posix } from 'node:path';
import type { Contents } from './contents';

export interface BuildSystem {
  /** The name of the build system. It is empty if the steps can only copy the files. */
  readonly name: string;
  readonly steps: readonly object[];
  /** Packages that the steps need, by the names that Alpine and Wolfi share. */
  readonly tools: readonly string[];
  /** The tools that no built-in pipeline installs on Alpine, so that the recipe must name them. */
  readonly moreTools?: readonly string[];
}

const uses = (...names: string[]): object[] => names.map((name) => ({ uses: name }));
const AUTOCONF = uses('autoconf/configure', 'autoconf/make', 'autoconf/install');
const AUTOTOOLS = ['autoconf', 'automake', 'libtool', 'pkgconf'];

function go({ paths }: Contents): BuildSystem {
  const sources = [...paths].filter((path) => path.endsWith('.go'));
  const hasCommands = !paths.has('main.go') && sources.some((path) => posix.dirname(path).split('/')[0] === 'cmd');
  const step = {
    uses: 'go/build',
    with: hasCommands ? { packages: './cmd/...' } : undefined,
    network: paths.has('vendor/modules.txt') ? undefined : 'default',
  };
  return { name: 'Go', steps: [step], tools: ['go'] };
}

function cargo({ paths }: Contents): BuildSystem {
  // The cargo pipeline needs a Cargo.lock.
  const lock = paths.has('Cargo.lock')
    ? []
    : [{ network: 'default', caches: ['cargo'], prepare: ['cargo generate-lockfile'] }];
  const isVendored = paths.has('.cargo/config.toml') && [...paths].some((path) => path.startsWith('vendor/'));
  const step = { uses: 'cargo/build', network: isVendored ? undefined : 'default' };
  return { name: 'Cargo', steps: [...lock, step], tools: ['build-base', 'cmd:cargo'] };
}

function make(makefile: string): BuildSystem {
  const opts = { opts: 'PREFIX=/usr prefix=/usr' };
  const steps = ['autoconf/make', 'autoconf/install'].map((name) => ({ uses: name, with: { ...opts } }));
  const installs = /^(\S+ +)*install\b[^=\n]*:|^-?include /m.test(makefile);
  const tools = ['build-base'];
  return installs ? { name: 'Make', steps, tools } : { name: '', steps: [...steps.slice(0, 1), COPY_ALL], tools };
}

const COPY_ALL = { install: ['mkdir -p "/rootfs/usr/share/$PKG_NAME" && cp -a . "/rootfs/usr/share/$PKG_NAME"'] };

/**
 * Finds the build system of an archive. Of several, the one that needs the fewest tools wins. A plain Makefile comes
 * last, as it often only wraps another system. Without any, the package is the files themselves.
 */
export function findBuildSystem(contents: Contents): BuildSystem {
  const { paths, texts } = contents;
  // Some projects leave a configure script that only calls their real build system.
  const isWrapper = !/Autoconf/.test(texts.get('configure') ?? '') && paths.has('meson.build');
  if (paths.has('configure') && !isWrapper) return { name: 'configure', steps: AUTOCONF, tools: ['build-base'] };
  if (paths.has('meson.build'))
    return {
      name: 'Meson',
      steps: uses('meson/configure', 'meson/compile', 'meson/install'),
      tools: ['build-base', 'meson'],
    };
  if (paths.has('CMakeLists.txt'))
    return {
      name: 'CMake',
      steps: uses('cmake/configure', 'cmake/build', 'cmake/install'),
      tools: ['build-base', 'cmake'],
    };
  if (paths.has('configure.ac') || paths.has('configure.in')) {
    const steps = [{ prepare: ['autoreconf --force --install'] }, ...AUTOCONF];
    return { name: 'Autoconf', steps, tools: ['build-base', ...AUTOTOOLS], moreTools: AUTOTOOLS };
  }
  if (paths.has('Cargo.toml')) return cargo(contents);
  if (paths.has('go.mod')) return go(contents);
  const makefile = texts.get('GNUmakefile') ?? texts.get('makefile') ?? texts.get('Makefile');
  return makefile === undefined ? { name: '', steps: [COPY_ALL], tools: [] } : make(makefile);
}
