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
  /** A message about work that the user still has to do. */
  readonly note?: string;
}

const uses = (...names: string[]): object[] => names.map((name) => ({ uses: name }));
const AUTOCONF = uses('autoconf/configure', 'autoconf/make', 'autoconf/install');
const AUTOTOOLS = ['autoconf', 'automake', 'libtool', 'pkgconf'];

function go({ paths }: Contents): BuildSystem {
  const sources = [...paths].filter((path) => path.endsWith('.go'));
  const hasCommands = !paths.has('main.go') && sources.some((path) => posix.dirname(path).split('/')[0] === 'cmd');
  const step = { uses: 'go/build', with: hasCommands ? { packages: './cmd/...' } : undefined };
  return { name: 'Go', steps: [{ prefetch: 'go' }, step], tools: ['go'] };
}

/**
 * If the archive has no lock file, adds a step that copies one from the package's folder, and a note that tells the
 * user to create it.
 */
function withLockFile(system: BuildSystem, isThere: boolean, name: string, command: string): BuildSystem {
  if (isThere) return system;
  const note = `the archive has no usable ${name}; make one with \`${command}\`, and put it beside the recipe`;
  return { ...system, note, steps: [{ prepare: [`cp /pkg/${name} .`] }, ...system.steps] };
}

function cargo({ paths, texts }: Contents): BuildSystem {
  const system = {
    name: 'Cargo',
    steps: [{ prefetch: 'cargo' }, ...uses('cargo/build')],
    tools: ['build-base', 'cmd:cargo'],
  };
  if (!paths.has('Cargo.lock') && !/dependencies|workspace/.test(texts.get('Cargo.toml') ?? ''))
    return { ...system, steps: [{ prepare: ['cargo generate-lockfile --offline'] }, ...system.steps] };
  return withLockFile(system, paths.has('Cargo.lock'), 'Cargo.lock', 'cargo generate-lockfile');
}

function npm({ paths }: Contents): BuildSystem {
  const system = { name: 'npm', steps: [{ prefetch: 'npm' }, ...uses('npm/build', 'npm/install')], tools: ['npm'] };
  const isLocked = paths.has('package-lock.json') || paths.has('npm-shrinkwrap.json');
  return withLockFile(system, isLocked, 'package-lock.json', 'npm install --package-lock-only');
}

function python({ texts }: Contents): BuildSystem {
  const steps = [{ prefetch: 'pip' }, ...uses('python/build', 'python/install')];
  const system = { name: 'Python', steps, tools: ['py3-pip', 'py3-setuptools', 'py3-wheel'] };
  const command = 'pip-compile --generate-hashes --all-build-deps --allow-unsafe';
  return withLockFile(system, /--hash/.test(texts.get('requirements.txt') ?? ''), 'requirements.txt', command);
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
 * Detects the build system of an archive. If there are several, the system that needs the fewest tools wins. A plain
 * Makefile comes last, because it often only wraps another system. If there is none, the recipe just copies the
 * archive's files.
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
  if (paths.has('setup.py') || /^\[(project|build-system)\]/m.test(texts.get('pyproject.toml') ?? ''))
    return python(contents);
  const makefile = texts.get('GNUmakefile') ?? texts.get('makefile') ?? texts.get('Makefile');
  // Many projects in C have a package.json for their tools or their website.
  const hasC = [...paths].some((path) => /^(src\/)?[^/]+\.(c|cc|cpp)$/.test(path));
  if (paths.has('package.json') && !(makefile !== undefined && hasC)) return npm(contents);
  return makefile === undefined ? { name: '', steps: [COPY_ALL], tools: [] } : make(makefile);
}
