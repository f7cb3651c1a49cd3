// The build systems of Go, Rust and Java.
import { posix } from 'node:path';
import { textIn } from '../../../lib/io/tables';
import type { Contents } from '../contents';
import { manifestOf, NOT_PRODUCT } from '../manifests';
import { type BuildSystem, inAllFormats, missingLockNote } from './system';

const COMPILER = { apk: ['build-base'], deb: ['gcc', 'libc6-dev'], rpm: ['gcc', 'glibc-devel'] };

/** The folders of a Go module's programs: the top folder, or else those under cmd, or else all others. */
function goProgramsOf({ paths, texts }: Contents): string[] {
  const otherModules = [...paths].flatMap((path) => (path.endsWith('/go.mod') ? path.slice(0, -'go.mod'.length) : []));
  const folders = [...texts]
    .filter(
      ([path, text]) =>
        path.endsWith('.go') &&
        /^package main[^]*^func main/m.test(text) &&
        !/build .*\b(ignore|tools|mage)\b/.test(text),
    )
    .filter(
      ([path]) =>
        !NOT_PRODUCT.test(path) &&
        !/(^|\/)internal\//.test(path) &&
        !otherModules.some((folder) => path.startsWith(folder)),
    )
    .map(([path]) => posix.dirname(path));
  const commands = folders.filter((folder) => /^cmd(\/|$)/.test(folder));
  return [...new Set(folders.includes('.') ? ['.'] : commands.length > 0 ? commands : folders)].sort();
}

export function go(contents: Contents): BuildSystem {
  const programs = goProgramsOf(contents);
  const packages = programs
    .map((folder) => `./${folder}`)
    .filter((path) => /^[\w./-]+$/.test(path) && path !== './.')
    .join(' ');
  const version = /^go (\d[\d.]*)/m.exec(contents.texts.get('go.mod') ?? '')?.[1];
  const usesC = [...contents.texts].some(
    ([path, text]) => text.includes('import "C"') || (path === 'go.mod' && text.includes('/go-sqlite3 ')),
  );
  // An archive from a module proxy has only the list of the vendored packages. Before Go 1.14, go ignores them anyway.
  const vendored = [...contents.paths].filter((path) => /^vendor\/.*\.go$/.test(path));
  const isVendorUnused =
    contents.paths.has('vendor/modules.txt') && (vendored.length === 0 || Number(version?.split('.')[1] ?? 0) < 14);
  return {
    name: 'Go',
    steps: [
      ...(isVendorUnused ? [{ prepare: ['rm -r vendor'] }] : []),
      { prefetch: 'go' },
      { uses: 'go/build', with: packages ? { packages } : undefined },
    ],
    tools: ['go'],
    moreTools: usesC ? COMPILER : undefined,
    oldestCompiler: version === undefined ? undefined : ['golang-go', version],
    notes:
      programs.length > 0
        ? []
        : ['the module has no main package, so it may be a library; name the programs under "packages" of go/build'],
  };
}

/** The pkg-config modules that common crates link to, if they do not bring a copy. */
const LIBRARIES_OF_CRATES = {
  'openssl-sys': 'openssl',
  'libdbus-sys': 'dbus-1',
  'alsa-sys': 'alsa',
  'libudev-sys': 'libudev',
  'libsqlite3-sys': 'sqlite3',
};

export function cargo(contents: Contents): BuildSystem {
  const { paths, texts } = contents;
  const hasProgram = (folder: string): boolean =>
    manifestOf(contents, `${folder}Cargo.toml`).bin !== undefined ||
    [...paths].some((path) => path === `${folder}src/main.rs` || path.startsWith(`${folder}src/bin/`));
  const members = [...texts.keys()].flatMap((path) =>
    path.endsWith('/Cargo.toml') && !NOT_PRODUCT.test(path) ? path.slice(0, -'Cargo.toml'.length) : [],
  );
  const folders = hasProgram('') ? [] : members.filter(hasProgram).sort();
  const builds = folders.map((folder) => ({ uses: 'cargo/build', with: { dir: folder.slice(0, -1) } }));
  const version = [['package'], ['workspace', 'package']]
    .map((keys) => textIn(manifestOf(contents, 'Cargo.toml', ...keys)['rust-version']))
    .find(Boolean);
  const libraries = Object.entries(LIBRARIES_OF_CRATES).flatMap(([crate, module]) =>
    texts.get('Cargo.lock')?.includes(`name = "${crate}"`) ? [[module]] : [],
  );
  const system: BuildSystem = {
    name: 'Cargo',
    steps: [{ prefetch: 'cargo' }, ...(builds.length > 0 ? builds : [{ uses: 'cargo/build' }])],
    tools: ['build-base', 'cmd:cargo'],
    moreTools: libraries.length > 0 ? inAllFormats(['pkgconf']) : undefined,
    libraries,
    oldestCompiler: version === undefined ? undefined : ['rustc', version],
    outputs: ['target'],
  };
  if (paths.has('Cargo.lock')) return system;
  if (!/dependencies|workspace/.test(texts.get('Cargo.toml') ?? ''))
    return { ...system, steps: [{ prepare: ['cargo generate-lockfile --offline'] }, ...system.steps] };
  const notes = [missingLockNote('Cargo.lock', 'cargo generate-lockfile')];
  return { ...system, notes, steps: [{ prepare: ['cp /pkg/Cargo.lock .'] }, ...system.steps] };
}

export function maven({ texts }: Contents): BuildSystem {
  const main = /<(?:mainClass|Main-Class)>([\w.]+)</.exec(texts.get('pom.xml') ?? '')?.[1];
  const home = '/rootfs/usr/share/$PKG_NAME';
  const launcher = `printf '#!/bin/sh\\nexec java -cp "/usr/share/%s/*" ${main} "$@"\\n' "$PKG_NAME" | install -D /dev/stdin "/rootfs/usr/bin/$PKG_NAME"`;
  const step = {
    network: 'default',
    cachePaths: ['/root/.m2'],
    build: [
      `mvn --batch-mode -DskipTests -Dmaven.javadoc.skip package dependency:copy-dependencies -DincludeScope=runtime -DoutputDirectory="${home}"`,
    ],
    install: [
      `mkdir -p "${home}" && find . -path '*/target/*.jar' ! -path '*/target/*/*' ! -name 'original-*' ! -name '*-sources.jar' ! -name '*-javadoc.jar' ! -name '*-tests.jar' -exec cp {} "${home}" ';'`,
      ...(main ? [launcher] : []),
    ],
  };
  return {
    name: 'Maven',
    steps: [step],
    tools: [],
    moreTools: {
      apk: ['maven', 'openjdk17-jdk'],
      deb: ['maven', 'default-jdk-headless'],
      rpm: ['maven', 'java-devel', 'findutils'],
    },
    runtime: { apk: 'openjdk17-jre-headless', deb: 'default-jre-headless', rpm: 'java-headless' },
    outputs: ['target'],
    notes: [
      'Maven has no lock file, so its step downloads with "network: default". Nothing fixes those files, and no source store or SBOM has them',
    ],
  };
}
