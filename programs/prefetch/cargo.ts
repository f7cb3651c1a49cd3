// Prefetches Rust crates. Later steps get the crates unpacked, in folders that Cargo uses in place of every source in
// the lock file.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse, stringify } from 'smol-toml';
import { hashFile } from '../../lib/io/files';
import { groupBy } from '../../lib/io/groups';
import { itemsOf, textIn, type Table, tableOf } from '../../lib/io/tables';
import { withoutCredentials } from '../../lib/net/address';
import { prefetchedFolder } from '../../recipes/format/prefetch';
import { packageUrl } from '../../lib/spdx/purl';
import {
  checkCount,
  type Language,
  LockFault,
  parseToml,
  type ProjectFiles,
  refuseVendored,
  requiredText,
  type SelectSettings,
  type ToolInput,
  textOf,
  withFolder,
} from './language';

interface Crate {
  readonly name: string;
  readonly version: string;
  readonly source: string;
  /** The SHA-256 of the crate's archive. A crate from git has none. */
  readonly checksum?: string;
}

interface CargoLock {
  readonly crates: readonly Crate[];
  /**
   * The names of the sources that the project's Cargo configuration uses as `replace-with` targets, such as a mirror.
   */
  readonly mirrors: readonly string[];
  readonly isVendored: boolean;
}

const CRATES_IO = 'registry+https://github.com/rust-lang/crates.io-index';
const REPLACEMENT = 'pkgsmith-prefetched';
const TARGET_FOLDERS = { bin: 'src/bin', test: 'tests', bench: 'benches', example: 'examples' };

const folderOf = ({ name, version }: Crate): string => `${name}-${version}`;

/**
 * Lists the source files that a manifest's targets refer to. Cargo refuses a manifest if they are missing, so empty
 * files stand in for them, which keeps the real sources out of the cache key.
 */
function stubsOf(manifest: Table): string[] {
  if (!manifest.package) return [];
  const own = tableOf(manifest.package);
  const targets = Object.entries(TARGET_FOLDERS).flatMap(([kind, folder]) =>
    itemsOf(manifest[kind])
      .map(tableOf)
      .map(({ name, path }) => textIn(path) ?? `${folder}/${textIn(name)}.rs`),
  );
  const run = textIn(own['default-run']);
  const isListed = itemsOf(manifest.bin).some((target) => tableOf(target).name === run);
  return [
    textIn(tableOf(manifest.lib).path) ?? 'src/lib.rs',
    textIn(own.build) ?? 'build.rs',
    ...targets,
    ...(run && !isListed ? [`src/bin/${run}.rs`] : []),
  ];
}

function cratesOf(lock: Table, path: string): Crate[] {
  checkCount(itemsOf(lock.package).length, path);
  return itemsOf(lock.package)
    .map(tableOf)
    .flatMap((entry) => {
      const [name = '', version = '', source] = [entry.name, entry.version, entry.source].map(textIn);
      if (!source) return [];
      const checksum = textIn(entry.checksum ?? tableOf(lock.metadata)[`checksum ${name} ${version} (${source})`]);
      const isGit = /^git\+.*#[\da-f]{40,64}$/.test(source) && URL.canParse(source.slice(4));
      if (!/^\w[\w-]*$/.test(name) || !/^\d[\w.+-]*$/.test(version) || !(isGit || /^(registry|sparse)\+/.test(source)))
        throw new LockFault(
          `${path}: the entry of ${JSON.stringify(name.slice(0, 80))} is damaged; renew the file with \`cargo generate-lockfile\``,
        );
      if (!isGit && !/^[\da-f]{64}$/.test(checksum ?? ''))
        throw new LockFault(
          `${path}: ${name} ${version} has no checksum; renew the file with \`cargo generate-lockfile\``,
        );
      return { name, version, source, checksum: isGit ? undefined : checksum };
    });
}

/** Reads Cargo's configuration files at and above the project's folder, and the files that those include. */
function configurationOf(files: ProjectFiles): Map<string, Table> {
  const own = files.paths.filter(
    (path) =>
      /\/\.cargo\/config(\.toml)?$/.test(path) && `${files.directory}/`.startsWith(path.replace(/\.cargo\/[^/]*$/, '')),
  );
  const tables = new Map<string, Table>();
  const read = (path: string, outer: readonly string[]): void => {
    if (tables.has(path) || outer.includes(path)) return;
    const table = parseToml(textOf(files, path) ?? '', path);
    // An included file is read first, because the settings of the file that includes it win.
    for (const one of [table.include ?? []].flat())
      read(posix.resolve(posix.dirname(path), textIn(tableOf(one).path ?? one) ?? '.'), [...outer, path]);
    tables.set(path, table);
  };
  for (const path of own) read(path, []);
  return tables;
}

const idOf = (source: string): string => createHash('sha256').update(settingOf(source)[0]).digest('hex').slice(0, 12);

/**
 * If two sources have a crate of one name and version, the crates from git are vendored repository by repository. This
 * gives the lines for the download script, and for each repository a project that depends on its crates.
 */
function byRepository(crates: readonly Crate[]): { lines: string[]; projects: [string, string][] } | undefined {
  if (new Set(crates.map(folderOf)).size === crates.length) return undefined;
  const groups = [
    ...groupBy(
      crates.filter(({ checksum }) => !checksum),
      ({ source }) => source,
    ),
  ];
  return {
    lines: groups.map(([source, all]) => `git-source ${idOf(source)} ${all.map(folderOf).join(' ')}`),
    projects: groups.flatMap(([source, all]) => {
      const dependencies = all.map(
        ({ name, version }, index) =>
          [
            `crate${index}`,
            { ...settingOf(source)[1], package: name, version: `=${version}`, 'default-features': false },
          ] as const,
      );
      const manifest = {
        package: { name: 'pkgsmith-vendor', version: '0.0.0' },
        workspace: {},
        dependencies: Object.fromEntries(dependencies),
      };
      return [
        [`sources/${idOf(source)}/Cargo.toml`, stringify(manifest)],
        [`sources/${idOf(source)}/src/lib.rs`, ''],
      ];
    }),
  };
}

function select(files: ProjectFiles, asked: SelectSettings): ToolInput<CargoLock> {
  const { directory } = files;
  const lockPath = `${directory}/Cargo.lock`;
  const crates = cratesOf(parseToml(requiredText(files, 'Cargo.lock', 'cargo generate-lockfile'), lockPath), lockPath);
  parseToml(requiredText(files, 'Cargo.toml', 'cargo init'), `${directory}/Cargo.toml`);
  const configuration = configurationOf(files);
  const sources = new Map([...configuration.values()].flatMap(({ source }) => Object.entries(tableOf(source))));
  const replacements = [...sources.values()].flatMap((source) => textIn(tableOf(source)['replace-with']) ?? []);
  const isLocal = (name: string): boolean =>
    ['directory', 'local-registry'].some((key) => key in tableOf(sources.get(name)));
  if (replacements.some(isLocal)) {
    refuseVendored(asked, "Cargo's configuration for them");
    return { paths: [lockPath], lock: { crates, mirrors: [], isVendored: true } };
  }
  const lockedVersionOf = (name: string): string | undefined =>
    crates.find((crate) => [crate.name, `${crate.name}@${crate.version}`].includes(name))?.version;
  for (const [name] of asked.replace ?? [])
    if (lockedVersionOf(name) === undefined) throw new LockFault(`replace: Cargo.lock has no crate ${name}`);

  const manifests = files.paths.filter((path) => posix.basename(path) === 'Cargo.toml');
  const stubs = manifests.flatMap((path) => {
    // A parse error is ignored, because a project may keep broken manifests for its tests. Cargo itself reports a
    // broken manifest that it needs.
    const manifest = ((): Table => {
      try {
        return parse(textOf(files, path) ?? '');
      } catch {
        return {};
      }
    })();
    return stubsOf(manifest).map((stub) => [posix.resolve(posix.dirname(path), stub), ''] as const);
  });
  const mirrors = replacements.filter((name) => sources.has(name) && !tableOf(sources.get(name))['replace-with']);
  const apart = byRepository(crates);
  const lineOf = (crate: Crate): string | string[] =>
    crate.checksum ? `registry ${folderOf(crate)} ${crate.checksum}` : apart ? [] : `git ${folderOf(crate)}`;
  return {
    paths: [lockPath, ...configuration.keys(), ...manifests],
    extra: new Map([...stubs.filter(([path]) => !path.includes('\0')), ...(apart?.projects ?? [])]),
    wanted: [...new Set(crates.flatMap(lineOf)), ...(apart?.lines ?? [])],
    lockedVersionOf,
    lock: { crates, mirrors, isVendored: false },
  };
}

/** Makes the `[source]` entry of Cargo's configuration that identifies a source in the lock file. */
function settingOf(source: string): [name: string, setting: object] {
  if (source === CRATES_IO) return ['crates-io', {}];
  const name = source.replace(/#.*/, '');
  if (!source.startsWith('git+')) return [name, { registry: source.replace(/^registry\+/, '') }];
  const { searchParams } = new URL(name.slice(4));
  return [name, { git: name.slice(4).replace(/\?.*/, ''), ...Object.fromEntries(searchParams) }];
}

function unpack(crate: Crate, folder: string, destination: string): void {
  if (crate.checksum) {
    // Several registries may have a crate of this name and version.
    const candidates = readdirSync(join(folder, 'crates')).filter(
      (name) => name.replace(/\.\d+$/, '') === folderOf(crate),
    );
    const archive = candidates
      .map((name) => join(folder, 'crates', name))
      .find((path) => hashFile(path, 'sha256') === crate.checksum);
    if (!archive) throw new Error(`${crate.name} ${crate.version} does not have the checksum in Cargo.lock`);
    mkdirSync(destination, { recursive: true });
    const flags = ['--strip-components=1', '--no-same-owner', '--no-same-permissions', '--warning=no-timestamp'];
    execFileSync('tar', ['-x', ...flags, '-C', destination], {
      input: gunzipSync(readFileSync(archive)),
      stdio: ['pipe', 'inherit', 'inherit'],
    });
  } else {
    const apart = join(folder, 'git', idOf(crate.source));
    const from = join(existsSync(apart) ? apart : join(folder, 'git'), folderOf(crate));
    cpSync(from, destination, { recursive: true, verbatimSymlinks: true });
  }
  rmSync(join(destination, '.cargo-checksum.json'), { force: true });
  writeFileSync(
    join(destination, '.cargo-checksum.json'),
    JSON.stringify({ files: {}, package: crate.checksum ?? null }),
  );
}

export const cargo: Language<CargoLock> = {
  select,
  arrange(parts, out) {
    const sources = new Map<string, object>();
    const downloaded = parts.filter(({ lock }) => !lock.isVendored);
    for (const { lock, folder } of downloaded) {
      for (const crate of lock.crates) {
        // Each source gets its own folder, because two may have a crate of one name and version.
        const [name, setting] = settingOf(crate.source);
        const id = name === 'crates-io' ? name : idOf(crate.source);
        sources.set(name, { ...setting, 'replace-with': `${REPLACEMENT}-${id}` });
        sources.set(`${REPLACEMENT}-${id}`, { directory: `${prefetchedFolder('cargo')}/${id}` });
        if (!existsSync(join(out, id, folderOf(crate)))) unpack(crate, folder, join(out, id, folderOf(crate)));
      }
      for (const name of sources.has('crates-io') ? lock.mirrors : [])
        sources.set(name, { 'replace-with': `${REPLACEMENT}-crates-io` });
    }
    writeFileSync(withFolder(join(out, 'settings/config.toml')), stringify({ source: Object.fromEntries(sources) }));
  },
  components({ lock, folder }) {
    const lines = lock.isVendored ? [] : readFileSync(join(folder, 'tree'), 'utf8').split('\n');
    const used = new Set(lines.map((line) => line.split(' ', 2).join(' ')));
    return lock.crates
      .filter(({ name, version }) => lock.isVendored || used.has(`${name} v${version}`))
      .map(({ name, version, source, checksum }) => {
        const [address = '', commit = ''] = source.slice(4).split(/\?.*#|#/);
        const gitAddress = checksum ? undefined : `git+${withoutCredentials(address)}@${commit}`;
        const checksums: Record<string, string> = checksum
          ? { SHA256: checksum }
          : { [commit.length === 40 ? 'SHA1' : 'SHA256']: commit };
        return {
          name,
          version,
          checksums,
          downloadLocation: gitAddress,
          purl: packageUrl('cargo', name, version, {
            vcs_url: gitAddress,
            repository_url:
              checksum && source !== CRATES_IO ? withoutCredentials(source.replace(/^\w+\+/, '')) : undefined,
          }),
        };
      });
  },
};
