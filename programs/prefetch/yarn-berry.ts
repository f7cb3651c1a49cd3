// Reads the yarn.lock of Yarn 3 and later. Its checksums are those of the zip archives into which Yarn converts the
// tarballs, so Yarn itself downloads, and later steps get its cache.
import { copyFileSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { hashFile } from '../../lib/io/files';
import { tableOf, textIn } from '../../lib/io/tables';
import type { Component } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';
import { prefetchedFolder } from '../../recipes/format/prefetch';
import {
  checkCount,
  type Fetched,
  LockFault,
  parseJson,
  parseYamlTable,
  type ProjectFiles,
  requiredText,
  type SelectSettings,
  textOf,
  type ToolInput,
  withFolder,
} from './language';
import { DEFAULT_MANAGERS, lineOfManager, managerOf } from './node-managers';
import type { NodeLock } from './node-projects';
import { isPackageId, processorsOf } from './npm-downloads';

interface Archive {
  readonly name: string;
  readonly version: string;
  /** The SHA-512 of the zip archive. Yarn records none for a package that is made for certain platforms. */
  readonly hash?: string;
}

export interface YarnLock extends NodeLock {
  readonly archives?: readonly Archive[];
  /** The text of the .yarnrc.yml that names the build's and the target's processors. */
  readonly homeSettings?: string;
}

const ADVICE = 'renew it with `yarn install`, and bring it in with a patch';
/** The versions of the lock file's format that Yarn 3 and Yarn 4 start with. */
const [FORMAT_OF_3, FORMAT_OF_4] = [5, 7];

export function selectBerry(files: ProjectFiles, text: string, { architectures }: SelectSettings): ToolInput<YarnLock> {
  const { directory } = files;
  const [path, settingsPath] = [`${directory}/yarn.lock`, `${directory}/.yarnrc.yml`];
  const { __metadata: metadata, ...entries } = parseYamlTable(text, path);
  const format = Number(textIn(tableOf(metadata).version));
  if (!(format >= FORMAT_OF_3)) throw new LockFault(`${path} is from Yarn 2; move to Yarn 3 or later, and ${ADVICE}`);
  checkCount(Object.keys(entries).length, path);
  const manifests: string[] = [];
  const archives = Object.values(entries).flatMap((value): Archive[] => {
    const [resolution = '', version = '', checksum, conditions] = [
      'resolution',
      'version',
      'checksum',
      'conditions',
    ].map((key) => textIn(tableOf(value)[key]));
    const [, name = '', protocol = '', rest = ''] = /^(@?[^@]+)@(\w*)(.*)$/s.exec(resolution) ?? [];
    if (protocol === 'workspace') manifests.push(posix.resolve(directory, rest.slice(1), 'package.json'));
    if (['workspace', 'link', 'portal'].includes(protocol)) return [];
    if (!isPackageId(name, version))
      throw new LockFault(`${path}: the entry ${JSON.stringify(resolution.slice(0, 200))} is damaged; ${ADVICE}`);
    if (!/^(npm|patch|https?)$/.test(protocol) || /[#&]commit=/.test(rest))
      throw new LockFault(
        `${path}: Yarn would have to build ${name} from its sources while it downloads; depend on a release in a registry`,
      );
    if (!checksum && !conditions) throw new LockFault(`${path}: ${name} ${version} has no checksum; ${ADVICE}`);
    return [{ name, version, hash: checksum?.replace(/.*\//, '') }];
  });

  const settings = parseYamlTable(textOf(files, settingsPath) ?? '', settingsPath);
  const own = posix.resolve(directory, textIn(settings.yarnPath) ?? '.');
  const manifest = parseJson(requiredText(files, 'package.json', 'yarn init'), `${directory}/package.json`);
  const fallback = format < FORMAT_OF_4 ? DEFAULT_MANAGERS.yarn3 : DEFAULT_MANAGERS.yarn4;
  const manager = files.read(own) ? undefined : managerOf(manifest, fallback, (major) => major >= 3);
  const isForYarn = (other: string): boolean =>
    /\/\.yarn\/plugins\/|\.(patch|diff)$/.test(other) || (text.includes('@portal:') && other.endsWith('/package.json'));
  // This setting has no variable, so it goes into the file of settings in the home folder.
  const platforms = JSON.stringify({ supportedArchitectures: { cpu: processorsOf(architectures) } });
  return {
    paths: [path, settingsPath, own, ...manifests, ...files.paths.filter(isForYarn)],
    extra: new Map([
      ['home/.yarnrc.yml', platforms],
      ['own-program', posix.relative(directory, own)],
    ]),
    wanted: [...(manager ? [lineOfManager(manager)] : []), 'berry'],
    lock: {
      path,
      manager,
      ownProgram: manager ? undefined : own,
      archives,
      tarballs: [],
      checkouts: [],
      scopedRegistries: [],
      scopes: [],
      addresses: {},
      variables: {
        YARN_CACHE_FOLDER: `${prefetchedFolder('yarn')}/cache`,
        YARN_ENABLE_GLOBAL_CACHE: 'false',
        // Yarn names the archives in its cache differently without a mirror, and the download has had one.
        YARN_ENABLE_MIRROR: 'true',
        YARN_GLOBAL_FOLDER: `${prefetchedFolder('yarn')}/global`,
        YARN_ENABLE_NETWORK: 'false',
        YARN_ENABLE_TELEMETRY: 'false',
        YARN_IGNORE_PATH: '1',
        // A package needs a node_modules folder, because Node alone cannot read Yarn's archives.
        YARN_NODE_LINKER: 'node-modules',
        ...(architectures[0] !== architectures[1] && { HOME: `${prefetchedFolder('yarn')}/home` }),
      },
      homeSettings: platforms,
    },
  };
}

/** Pairs each downloaded archive with its entry in the lock file, and throws if one has no entry. */
function downloadedArchives({ lock, folder }: Fetched<YarnLock>): [path: string, Archive][] {
  const cache = join(folder, 'cache');
  const names = existsSync(cache) ? readdirSync(cache).filter((name) => name.endsWith('.zip')) : [];
  const byHash = new Map(lock.archives?.map((archive) => [archive.hash, archive]));
  return names.sort().map((file) => {
    const isNamed = ({ name, version, hash }: Archive): boolean =>
      !hash && [`npm-${version}`, 'patch'].some((part) => file.startsWith(`${name.replace('/', '-')}-${part}-`));
    const archive = byHash.get(hashFile(join(cache, file), 'sha512')) ?? lock.archives?.find(isNamed);
    if (!archive) throw new Error(`${file} has no checksum of the lock file`);
    return [join(cache, file), archive];
  });
}

export function addArchives(part: Fetched<YarnLock>, out: string): void {
  for (const [path] of downloadedArchives(part)) copyFileSync(path, withFolder(join(out, 'cache', basename(path))));
  if (part.lock.homeSettings) writeFileSync(withFolder(join(out, 'home/.yarnrc.yml')), part.lock.homeSettings);
}

/** A patched package has two archives, of which only the first is listed. */
export function componentsOfArchives(part: Fetched<YarnLock>): Component[] {
  const all = downloadedArchives(part).map(([path, { name, version }]) => ({
    name,
    version,
    purl: packageUrl('npm', name, version),
    checksums: { SHA512: hashFile(path, 'sha512') },
  }));
  return [...new Map(all.toReversed().map((one) => [one.purl, one])).values()].reverse();
}
