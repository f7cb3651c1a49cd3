// Reads pnpm-lock.yaml in its versions 5.4, 6 and 9.
import { posix } from 'node:path';
import { type Table, tableOf, textIn } from '../../lib/io/tables';
import { prefetchedFolder } from '../../recipes/format/prefetch';
import {
  checkCount,
  type Language,
  LockFault,
  parseJson,
  parseYamlTable,
  type ProjectFiles,
  requiredText,
  type SelectSettings,
  textOf,
  type ToolInput,
} from './language';
import { DEFAULT_MANAGERS, managerOf } from './node-managers';
import { arrangeProjects, componentsOfProject, type NodeLock, selectionOf, usualAddressOf } from './node-projects';
import {
  allows,
  type Checkout,
  commitIn,
  isPackageId,
  processorsOf,
  strongestHash,
  type Tarball,
} from './npm-downloads';
import { commitAddressOf } from './npm-git';

const RENEW = 'pnpm install --lockfile-only';
const ADVICE = `renew it with \`${RENEW}\`, and bring it in with a patch`;
const LISTS = ['dependencies', 'devDependencies', 'optionalDependencies'];
/** Later releases need a newer Node than most distributions have, and they write the same lock files. */
const NEWEST_MAJOR = 10;

const VARIABLES = {
  npm_config_store_dir: `${prefetchedFolder('pnpm')}/store`,
  npm_config_package_import_method: 'copy',
  npm_config_manage_package_manager_versions: 'false',
  npm_config_package_manager_strict: 'false',
  npm_config_confirm_modules_purge: 'false',
  npm_config_update_notifier: 'false',
};

/** Refuses a lock file in which a project of the workspace lacks a dependency of its package.json. */
function checkFit(files: ProjectFiles, lock: Table): void {
  for (const [folder, importer] of Object.entries(lock.importers ? tableOf(lock.importers) : { '.': lock })) {
    const path = posix.resolve(files.directory, folder, 'package.json');
    const manifest = parseJson(textOf(files, path) ?? '{}', path);
    const locked = new Map(LISTS.flatMap((list) => Object.entries(tableOf(tableOf(importer)[list]))));
    const asked = new Map(LISTS.toReversed().flatMap((list) => Object.entries(tableOf(manifest[list]))));
    for (const [name, range] of asked) {
      const specifier = tableOf(locked.get(name)).specifier ?? tableOf(tableOf(importer).specifiers)[name];
      const isAsked = LISTS.some((list) => tableOf(manifest[list])[name] === specifier);
      const isOverridden = Object.keys(tableOf(lock.overrides)).some((pattern) => pattern.includes(name));
      if ((specifier !== undefined && isAsked) || isOverridden || String(range).startsWith('link:')) continue;
      throw new LockFault(
        `${path} asks for ${name}@${String(range)}, and the lock file has ${textIn(specifier) ?? 'no such package'}; ${ADVICE}`,
      );
    }
  }
}

function defaultManagerOf(files: ProjectFiles, lock: Table, manifest: Table): string {
  const format = parseFloat(textIn(lock.lockfileVersion) ?? '');
  if (!(format >= 5.3 && format < 10)) throw new LockFault(`pnpm-lock.yaml is in no version from 5.3 to 9; ${ADVICE}`);
  if (format < 9) return format < 6 ? DEFAULT_MANAGERS.pnpm7 : DEFAULT_MANAGERS.pnpm8;
  // pnpm 9 and 10 write the same format. Only pnpm 10 has SHA-256 hashes of patches, and settings in the workspace's file.
  const isOfTen =
    /^pnpm@\d\d/.test(textIn(manifest.packageManager) ?? '') ||
    /"hash":"\w{64}"|Checksum":"sha256-/.test(JSON.stringify({ ...lock, packages: 0, snapshots: 0 })) ||
    /^(?!packages|catalog)\w+:/m.test(textOf(files, `${files.directory}/pnpm-workspace.yaml`) ?? '') ||
    /\b1\d\b/.test(textIn(tableOf(manifest.engines).pnpm) ?? '');
  return isOfTen ? DEFAULT_MANAGERS.pnpm10 : DEFAULT_MANAGERS.pnpm9;
}

function select(files: ProjectFiles, { architectures }: SelectSettings): ToolInput<NodeLock> {
  const path = `${files.directory}/pnpm-lock.yaml`;
  const lock = parseYamlTable(requiredText(files, path, RENEW), path);
  const manifest = parseJson(requiredText(files, 'package.json', 'pnpm init'), `${files.directory}/package.json`);
  const manager = managerOf(
    manifest,
    defaultManagerOf(files, lock, manifest),
    (major) => major >= 7 && major <= NEWEST_MAJOR,
  );
  checkFit(files, lock);
  const entries = Object.entries(tableOf(lock.packages));
  checkCount(entries.length, path);
  const [tarballs, checkouts] = [new Map<string, Tarball>(), new Map<string, Checkout>()];
  const addresses: Record<string, string> = {};
  const isCross = architectures[0] !== architectures[1];
  for (const [key, value] of entries) {
    const [entry, resolution] = [tableOf(value), tableOf(tableOf(value).resolution)];
    const isInstalled = allows(entry.os, ['linux']) && allows(entry.cpu, processorsOf(architectures));
    const address = textIn(resolution.tarball);
    // pnpm installs the packages of another platform only together with those of all platforms.
    if ((!isInstalled && !isCross) || resolution.directory || address?.startsWith('file:')) continue;
    // A key is NAME@VERSION. In older formats it starts with a slash, and ends with the versions of peers.
    const [, keyName, keyVersion] = /^\/?((?:@[^/]+\/)?[^/@]+)[@/]([^(_]+)/.exec(key) ?? [];
    const [name, version] = [textIn(entry.name) ?? keyName ?? '', textIn(entry.version) ?? keyVersion ?? ''];
    const { url, commit } = commitIn(
      resolution.repo
        ? `git+${textIn(resolution.repo)?.replace(/^(\w+@[\w.-]+):/, 'ssh://$1/')}#${textIn(resolution.commit)}`
        : commitAddressOf(address ?? ''),
    );
    const hash = strongestHash(textIn(resolution.integrity) ?? '');
    if (!isPackageId(name, version))
      throw new LockFault(`${path}: the entry ${JSON.stringify(key.slice(0, 200))} is damaged; ${ADVICE}`);
    if (hash) {
      const resolved = address && /^https?:/.test(address) ? address : usualAddressOf(name, version);
      tarballs.set(hash.hash, { name, version, resolved, ...hash, isInstalled });
    } else if (url) checkouts.set(`${url} ${commit}`, { name, version, url, commit });
    else
      throw new LockFault(
        `${path}: ${name} ${version} has no "integrity"; depend on a release in a registry, or on a git commit`,
      );
    if (address) addresses[address] = hash?.hash ?? commit;
  }
  const variables = { ...VARIABLES, ...(isCross && { npm_config_force: 'true' }) };
  return selectionOf(files, {
    path,
    manager,
    tarballs: [...tarballs.values()],
    checkouts: [...checkouts.values()],
    addresses,
    variables,
  });
}

export const pnpm: Language<NodeLock> = {
  select,
  arrange: (parts, out) => arrangeProjects('pnpm', parts, out),
  components: componentsOfProject,
};
