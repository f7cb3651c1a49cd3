// Images made of Debian's and npm's packages, so that nothing is pulled from a public registry.
import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { unpackDebian, unpackWithRecords } from './debian';
import { type Architecture, ARCHITECTURES, cached, CHECKOUT, NATIVE, run, LOG } from './host';
import { type Image, type Layer, layer } from './registry';

const NODE_VERSION = '24.24.0';
const NPM_VERSION = '11.19.1';

function link(target: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  if (!lstatSync(path, { throwIfNoEntry: false })) symlinkSync(target, path);
}

export function staticProgram(name: 'busybox' | 'bash-static', architecture: Architecture): string {
  const packages = ['busybox-static', 'bash-static'];
  const root = cached('shells', architecture, (folder) =>
    unpackDebian({ packages, architecture, dependencies: 'none' }, folder),
  );
  return [join(root, 'bin', name), join(root, 'usr/bin', name)].find(existsSync) ?? name;
}

function baseLayer(architecture: Architecture): Layer {
  return layer('base', architecture, (root) => {
    cpSync(staticProgram('busybox', architecture), join(root, 'bin/busybox'));
    cpSync(staticProgram('bash-static', architecture), join(root, 'bin/bash'));
    link('bash', join(root, 'bin/sh'));
    for (const applet of run(staticProgram('busybox', NATIVE), ['--list-full']).trim().split('\n')) {
      // These two go late on PATH, so that they never hide those of binutils.
      link('/bin/busybox', join(root, applet.replace(/^usr\/bin\/(?=(ar|strings)$)/, 'sbin/')));
    }
    run('mkdir', ['-m', '1777', join(root, 'tmp')]);
    mkdirSync(join(root, 'etc'), { recursive: true });
    writeFileSync(join(root, 'etc/passwd'), 'root:x:0:0:root:/root:/bin/sh\n');
    writeFileSync(join(root, 'etc/group'), 'root:x:0:\n');
  });
}

/** Makes the links that Debian's install scripts would make. */
function linkAsDebian(root: string): void {
  if (existsSync(join(root, 'usr/bin/gcc'))) link('gcc', join(root, 'usr/bin/cc'));
  for (const name of readdirSync(join(root, 'usr/bin')).filter((program) => /^(aclocal|automake)-\d/.test(program)))
    link(name, join(root, 'usr/bin', name.replace(/-.*/, '')));
  for (const folder of ['lib', 'lib64'])
    if (existsSync(join(root, 'usr', folder))) link(`usr/${folder}`, join(root, folder));
  rmSync(join(root, 'bin/sh'), { force: true });
}

/** Debian's packages with their dependencies. `adjust` changes the unpacked files, and its text is part of the cache key. */
function debianLayer(packages: readonly string[], adjust?: (root: string) => void): Layer {
  return layer('debian', adjust ? [packages, adjust.toString()] : packages, (root) => {
    unpackDebian({ packages, dependencies: 'all' }, root);
    linkAsDebian(root);
    adjust?.(root);
  });
}

export function baseImages(): Image[] {
  return ARCHITECTURES.map((architecture) => ({ architecture, layers: [baseLayer(architecture)] }));
}

export function toolchainImages(morePackages: readonly string[] = []): Image[] {
  const utilities = ['coreutils', 'sed', 'grep', 'patch', 'tar', 'gzip', 'bzip2', 'xz-utils'];
  const packages = ['gcc', 'libc6-dev', 'binutils', 'make', ...utilities, ...morePackages];
  return [{ architecture: NATIVE, layers: [baseLayer(NATIVE), debianLayer(packages)] }];
}

const FAKE_APK = `#!/bin/sh
echo "$*" >> /apk-calls
case " $* " in *" bash "*) cp /usr/share/bash /bin/bash ;; *" no-such-package "*) exit 1 ;; esac
`;

/** Like Alpine it has no bash, and an apk that can add it. That apk only records its other calls. */
export function alpineImages(): Image[] {
  return ARCHITECTURES.map((architecture) => {
    const base = baseLayer(architecture);
    const alpine = layer('alpine', [base.diffId, FAKE_APK], (root) => {
      run('tar', ['-C', root, '-xf', base.path]);
      mkdirSync(join(root, 'usr/share'), { recursive: true });
      renameSync(join(root, 'bin/bash'), join(root, 'usr/share/bash'));
      run('ln', ['-sf', 'busybox', join(root, 'bin/sh')]);
      writeFileSync(join(root, 'sbin/apk'), FAKE_APK, { mode: 0o755 });
    });
    return { architecture, layers: [alpine] };
  });
}

function unpackNpm(specifier: string, folder: string): void {
  LOG.add(`unpacking npm's ${specifier}`);
  mkdirSync(folder, { recursive: true });
  const tarball = run('npm', ['pack', '--silent', specifier], { cwd: folder }).trim();
  run('tar', ['-xf', tarball, '--strip-components=1', '--exclude=package/include', '--exclude=package/share'], {
    cwd: folder,
  });
  rmSync(join(folder, tarball));
}

function nodeLayer(architecture: Architecture): Layer {
  const specifier = `node-linux-${architecture === 'amd64' ? 'x64' : architecture}@${NODE_VERSION}`;
  return layer('node', specifier, (root) => unpackNpm(specifier, join(root, 'usr/local')));
}

/** Debian's packages, with Node and npm in /usr/local if they are asked for. */
export function languageImages(packages: readonly string[], hasNpm = false): Image[] {
  const npm = (): Layer =>
    layer('plain-npm', NPM_VERSION, (root) => {
      unpackNpm(`npm@${NPM_VERSION}`, join(root, 'usr/local/lib/node_modules/npm'));
      link('../local/lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/bin/npm'));
      link('../local/bin/node', join(root, 'usr/bin/node'));
    });
  return [
    {
      architecture: NATIVE,
      layers: [baseLayer(NATIVE), debianLayer(packages), ...(hasNpm ? [nodeLayer(NATIVE), npm()] : [])],
    },
  ];
}

/** An image of one Debian package with its dependencies, whose files `adjust` then changes. */
function adjustedImages(name: string, adjust: (root: string) => void): Image[] {
  return [{ architecture: NATIVE, layers: [baseLayer(NATIVE), debianLayer([name], adjust)] }];
}

/** Python with pip. Its modules are compiled, as Debian's install scripts do, or every start would compile them again. */
export const pipImages = (): Image[] =>
  adjustedImages('python3-pip', (root) => {
    const libraries = readdirSync(join(root, 'usr/lib')).filter((name) => name.startsWith('python3'));
    run('chroot', [root, '/usr/bin/python3', '-m', 'compileall', '-q', ...libraries.map((name) => `/usr/lib/${name}`)]);
  });

/** Go without its own source and its compiled library, which are most of its size. A build with -trimpath uses neither. */
export const goImages = (): Image[] =>
  adjustedImages('golang-go', (root) =>
    run('sh', ['-c', 'rm -rf usr/lib/go-*/pkg/linux_* usr/share/go-*/src/cmd'], { cwd: root }),
  );

/** The programs that our image takes. Git comes without what it needs, which would bring all of Perl. */
function programsLayer(architecture: Architecture): Layer {
  const packages = ['libstdc++6', 'tar', 'coreutils', 'xz-utils', 'libpcre2-8-0', 'zlib1g'];
  return layer('programs', [packages, architecture], (root) => {
    unpackWithRecords({ packages: ['git', 'base-files'], architecture, dependencies: 'none' }, root);
    // Of those two, only git's program and the licences stay.
    for (const name of readdirSync(root))
      if (!['usr', 'var'].includes(name)) rmSync(join(root, name), { recursive: true });
    rmSync(join(root, 'usr/lib'), { recursive: true });
    unpackWithRecords({ packages, architecture, dependencies: 'all' }, root);
    linkAsDebian(root);
  });
}

/** Laid out as Docker's node image is. The native one has npm, with all of our lock file in its cache. */
export function nodeImages(): Image[] {
  const npm = layer('npm', [NPM_VERSION, readFileSync(join(CHECKOUT, 'package-lock.json'), 'utf8')], (root) => {
    unpackNpm(`npm@${NPM_VERSION}`, join(root, 'usr/local/lib/node_modules/npm'));
    link('../lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'));
    const project = join(root, 'project');
    for (const file of ['package.json', 'package-lock.json']) cpSync(join(CHECKOUT, file), join(project, file));
    run('npm', ['ci', '--ignore-scripts', '--cache', join(root, 'npm-cache')], { cwd: project });
    rmSync(project, { recursive: true });
  });
  const env = [
    'PATH=/usr/local/bin:/usr/bin:/bin',
    'npm_config_offline=true',
    'npm_config_cache=/npm-cache',
    `npm_config_registry=${run('npm', ['config', 'get', 'registry']).trim()}`,
  ];
  return ARCHITECTURES.map((architecture) => {
    const system = [baseLayer(architecture), programsLayer(architecture), nodeLayer(architecture)];
    return { architecture, layers: architecture === NATIVE ? [...system, npm] : system, env };
  });
}
