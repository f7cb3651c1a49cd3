// Does for a root what install scripts and apk itself would do. Nothing in the root is run, so it needs no emulator.
import * as fs from 'node:fs';
import { posix } from 'node:path';
import { type Entry, labelOf, parseRecord, unmetDependencies } from '../../apk/entry';
import { fail } from '../../apk/error';
import { DATABASE_FOLDER } from '../../apk/install/database';
import type { Installer } from '../../apk/install/installer';
import { entryOf } from '../../apk/package-info';
import type { OpenPackage } from '../../apk/package-reader';
import type { PolicyName } from '../../apk/policy';
import { walk } from '../../io/files';
import type { RootSpecs } from '../../roots/steps';
import { addAccounts, changePaths } from './additions';
import { writeLoaderCache } from './loader-cache';
import { RootFiles } from './root-files';

const APPLET_LISTS = 'etc/busybox-paths.d';

/** BusyBox's package lists its applets, and leaves making the links to its install script. */
function linkApplets(files: RootFiles): void {
  for (const name of files.list(APPLET_LISTS)) {
    const program = [name, 'busybox']
      .flatMap((one) => [`/usr/bin/${one}`, `/bin/${one}`])
      .find((path) => files.find(path));
    for (const path of files.read(`${APPLET_LISTS}/${name}`).match(/\S+/g) ?? [])
      if (program) files.link(program, posix.join('/', path));
  }
}

/** A graph that was written before a package of the tree was built can lack what the scan then found it to need. */
function checkDependencies(built: readonly OpenPackage[], installed: readonly Entry[], policy: PolicyName): void {
  for (const entry of built.map(({ info }) => entryOf(info))) {
    const [unmet] = unmetDependencies(entry, installed, policy);
    if (unmet)
      fail(`${labelOf(entry)} needs ${unmet.text}, which is not in this root; declare that as a runtime dependency`);
  }
}

export function finishRoot(
  root: string,
  installer: Installer,
  built: readonly OpenPackage[],
  { architecture, keepsDatabase, repositories, keys = [], additions }: NonNullable<RootSpecs['install']['finish']>,
  policy: PolicyName,
): void {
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
  writeLoaderCache(files, architecture);

  if (keepsDatabase) {
    const lines = (all: readonly string[]): string => all.map((line) => `${line}\n`).join('');
    // The world names every package, so that the root depends on its packages and not on how they were asked for.
    files.write('etc/apk/world', lines(installed.map(({ name, version }) => `${name}=${version}`).sort()));
    files.write('etc/apk/arch', lines([architecture]));
    if (repositories.length > 0 || !files.find('etc/apk/repositories'))
      files.write('etc/apk/repositories', lines(repositories));
    for (const { name, path } of keys)
      if (!files.find(`etc/apk/keys/${name}`)) files.write(`etc/apk/keys/${name}`, fs.readFileSync(path));
    // apk looks under /lib, and apko writes under /usr/lib.
    files.link(posix.relative(files.folder('lib/apk'), files.folder(DATABASE_FOLDER)), 'lib/apk/db');
  } else {
    fs.rmSync(files.folder(DATABASE_FOLDER), { recursive: true });
  }

  // A folder's time is that of the last change to it. Files keep those of their packages.
  const folders = walk(root).filter(({ stat }) => stat.isDirectory() && stat.mtimeMs !== 0n);
  const database = keepsDatabase ? walk(files.folder(DATABASE_FOLDER)) : [];
  for (const path of [...files.written, ...[...database, ...folders].map(({ full }) => full), root])
    fs.lutimesSync(path, 0, 0);
}
