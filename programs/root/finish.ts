// Finishes a root as install scripts and apk itself would. Nothing in the root is run, so no emulator is needed.
import * as fs from 'node:fs';
import { posix } from 'node:path';
import { type Entry, hasApk, labelOf, parseRecord, unmetDependencies } from '../../lib/apk/entry';
import { fail } from '../../lib/apk/error';
import { DATABASE_FOLDER, fieldOf, ownerSettersOf } from '../../lib/apk/install/database';
import type { Installer } from '../../lib/apk/install/installer';
import { entryOf } from '../../lib/apk/package-info';
import type { OpenPackage } from '../../lib/apk/package-reader';
import type { PolicyName } from '../../lib/apk/policy';
import { setupRecordsIn } from '../../lib/setup/record';
import { walk } from '../../lib/io/files';
import type { RootSpecs } from '../../roots/apk/specs';
import { addAccounts, changePaths } from './additions';
import { writeLoaderCache } from './loader-cache';
import { RootFiles } from './root-files';
import { type PackageToSetUp, setUpPackages } from './setup';

const APPLET_LISTS = 'etc/busybox-paths.d';

/**
 * Creates the symlinks for BusyBox's applets. The package only lists the applets, and leaves the symlinks to its
 * install script.
 */
function linkApplets(files: RootFiles): void {
  for (const name of files.list(APPLET_LISTS)) {
    const findIn = (folders: readonly string[]): string | undefined =>
      [name, 'busybox'].flatMap((one) => folders.map((folder) => `${folder}/${one}`)).find((path) => files.find(path));
    // An applet that is listed without a leading slash links to BusyBox in /bin, as in apko. One with a leading slash
    // links to /usr/bin, because changing that target would rerun the builds that use such a root.
    const [forRelative, forAbsolute] = [findIn(['/bin', '/usr/bin']), findIn(['/usr/bin', '/bin'])];
    for (const path of files.read(`${APPLET_LISTS}/${name}`).match(/\S+/g) ?? []) {
      const program = path.startsWith('/') ? forAbsolute : forRelative;
      if (program) files.link(program, posix.join('/', path));
    }
  }
}

/**
 * Links /lib/apk/db, where apk looks for its database, to /usr/lib/apk/db, where apko writes it. Alpine's apk-tools has
 * an empty folder in the link's place, which is removed first.
 */
function linkDatabase(files: RootFiles): void {
  const [database, found] = [files.folder(DATABASE_FOLDER), files.find('lib/apk/db')];
  if (found && found !== database && fs.statSync(found).isDirectory() && fs.readdirSync(found).length === 0)
    fs.rmdirSync(found);
  files.link(posix.relative(files.folder('lib/apk'), database), 'lib/apk/db');
}

/**
 * Checks that the root has the dependencies of the tree's packages. Some can be missing if the build graph was made
 * before those packages were scanned.
 */
function checkDependencies(built: readonly OpenPackage[], installed: readonly Entry[], policy: PolicyName): void {
  for (const entry of built.map(({ info }) => entryOf(info))) {
    const [unmet] = unmetDependencies(entry, installed, policy);
    if (unmet)
      fail(`${labelOf(entry)} needs ${unmet.text}, which is not in this root; declare that as a runtime dependency`);
  }
}

/** Lists the folders that `walk` finds, without its `lstat` of every file. */
export function foldersUnder(folder: Buffer): Buffer[] {
  return fs
    .readdirSync(folder, { withFileTypes: true, encoding: 'buffer' })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => Buffer.concat([folder, Buffer.from('/'), name]))
    .flatMap((path) => [path, ...foldersUnder(path)]);
}

/** Does the work of the scripts that pkgsmith has generated for the root's packages. */
async function applySetupRecords(files: RootFiles, installer: Installer): Promise<void> {
  const packages = setupRecordsIn(installer.scriptsText).flatMap((record): PackageToSetUp[] => {
    const installed = installer.installed.find((pkg) => fieldOf(pkg, 'P') === record.name);
    const setters = installed && ownerSettersOf(installed);
    return setters
      ? [{ record, paths: [...setters.keys()], onOwner: (path, ...ids) => setters.get(path)?.(...ids) }]
      : [];
  });
  await setUpPackages(files, packages);
  if (packages.length > 0) installer.saveDatabase();
}

export async function finishRoot(
  root: string,
  installer: Installer,
  built: readonly OpenPackage[],
  { architecture, keepsDatabase, repositories, keys = [], additions }: NonNullable<RootSpecs['install']['finish']>,
  policy: PolicyName,
): Promise<void> {
  const files = new RootFiles(root, installer.paths);
  const installed = installer.installed.map(({ head }) => parseRecord(Buffer.from(head, 'latin1').toString()));
  checkDependencies(built, installed, policy);

  if (!files.find('tmp')) fs.chmodSync(files.folder('tmp'), 0o1777);
  for (const folder of ['dev', 'proc', 'sys']) files.folder(folder);
  linkApplets(files);
  if (additions) {
    addAccounts(files, additions);
    changePaths(files, additions.paths);
  }
  await applySetupRecords(files, installer);
  writeLoaderCache(files, architecture);

  if (keepsDatabase) {
    const lines = (all: readonly string[]): string => all.map((line) => `${line}\n`).join('');
    // The world file lists every installed package, so that the root's content depends only on its packages, and not on
    // how they were requested.
    files.write('etc/apk/world', lines(installed.map(({ name, version }) => `${name}=${version}`).sort()));
    files.write('etc/apk/arch', lines([architecture]));
    if (repositories.length > 0 || !files.find('etc/apk/repositories'))
      files.write('etc/apk/repositories', lines(repositories));
    for (const { name, path } of keys)
      if (!files.find(`etc/apk/keys/${name}`)) files.write(`etc/apk/keys/${name}`, fs.readFileSync(path));
    if (installed.some(hasApk)) {
      for (const folder of ['etc/apk/keys', 'var/cache/apk', 'usr/lib/apk/exec']) files.folder(folder);
      files.write(`${DATABASE_FOLDER}/lock`, '');
      fs.chmodSync(files.place(`${DATABASE_FOLDER}/lock`), 0o600);
    }
    linkDatabase(files);
  } else {
    fs.rmSync(files.folder(DATABASE_FOLDER), { recursive: true });
  }

  // Folders and generated files get the time 0, because they would otherwise have the time of this installation. Other
  // files keep the times from their packages.
  const folders = foldersUnder(Buffer.from(root)).filter((path) => fs.lstatSync(path).mtimeMs !== 0);
  const database = keepsDatabase ? walk(files.folder(DATABASE_FOLDER)) : [];
  for (const path of [...files.written, ...database.map(({ full }) => full), ...folders, root])
    fs.lutimesSync(path, 0, 0);
}
