// Reads the package database of a root, and writes the smaller one of an image.
import { posix } from 'node:path';
import {
  DATABASE_FOLDER,
  fieldOf,
  formatDatabase,
  type Installed,
  parseDatabase,
} from '../../lib/apk/install/database';
import { parseParagraph } from '../../lib/deb/control';
import type { RootKindName } from '../../recipes/format/format-names';
import { apkDatabaseIn } from '../packaging/scan/apk-owners';
import type { RootListing } from './root-listing';

export interface RootDatabase {
  /** The paths that each package lists, without a slash at their start. They may lead through symlinks. */
  readonly paths: ReadonlyMap<string, readonly string[]>;
  /** The files of the image's database that belong to one package alone, and so go into that package's layer. */
  filesOfPackage(name: string, isKept: (listed: string) => boolean): Map<string, Buffer>;
  /**
   * Generates the database files that name all packages of the image. They list no installed file of a package in
   * `fromTree`, because Trivy would then not look for the language dependencies of its programs.
   */
  filesOfImage(
    names: readonly string[],
    fromTree: readonly string[],
    isKept: (listed: string) => boolean,
  ): Map<string, Buffer>;
}

const DPKG = 'var/lib/dpkg';

function dpkgDatabase(root: RootListing): RootDatabase {
  const records = root
    .read(`${DPKG}/status`)
    .split('\n\n')
    .flatMap((text) => {
      const fields = parseParagraph(text);
      const name = fields.get('package') ?? '';
      // The files of a package that can be installed for several architectures have the architecture in their names.
      const stems = [name, `${name}:${fields.get('architecture')}`].map((stem) => `${DPKG}/info/${stem}`);
      const stem = stems.find((one) => root.entries.has(`${one}.list`));
      return stem ? [[name, { text, stem }] as const] : [];
    });
  const byName = new Map(records);
  const linesOf = (name: string, ending: string): string[] =>
    root
      .read(`${byName.get(name)?.stem}${ending}`)
      .split('\n')
      .filter(Boolean);
  const joined = (lines: readonly string[]): Buffer => Buffer.from(lines.map((line) => `${line}\n`).join(''));
  return {
    paths: new Map(records.map(([name]) => [name, linesOf(name, '.list').map((path) => path.slice(1))])),
    filesOfPackage: (name, isKept) =>
      new Map([
        [`${byName.get(name)?.stem}.list`, joined(linesOf(name, '.list').filter((path) => isKept(path.slice(1))))],
        [
          `${byName.get(name)?.stem}.md5sums`,
          joined(linesOf(name, '.md5sums').filter((line) => isKept(line.replace(/^\w+ +/, '')))),
        ],
      ]),
    filesOfImage: (names) =>
      new Map([
        [
          `${DPKG}/status`,
          joined(records.flatMap(([name, { text }]) => (names.includes(name) ? `${text.trim()}\n` : []))),
        ],
      ]),
  };
}

function apkDatabase(root: RootListing): RootDatabase {
  const records = new Map(
    parseDatabase(apkDatabaseIn({ path: root.root })).map((record) => [fieldOf(record, 'P') ?? '', record]),
  );
  const pathOf = (...parts: string[]): string => Buffer.from(posix.join(...parts), 'latin1').toString();
  const reduced = ({ head, folders }: Installed, isKept: (listed: string) => boolean): Installed => ({
    head,
    folders: new Map(
      [...folders]
        .filter(([folder]) => !folder || isKept(pathOf(folder)))
        .map(([folder, { permissions, files }]) => [
          folder,
          { permissions, files: new Map([...files].filter(([name]) => isKept(pathOf(folder, name)))) },
        ]),
    ),
  });
  // A package that was just built has a checksum, a size and a date that change with the time of its build.
  const ofTree = ({ head }: Installed): Installed => ({ head: head.replace(/^[CSt]:.*\n/gm, ''), folders: new Map() });
  return {
    paths: new Map(
      Array.from(records, ([name, { folders }]) => [
        name,
        [...folders].flatMap(([folder, { files }]) => [
          pathOf(folder),
          ...Array.from(files.keys(), (file) => pathOf(folder, file)),
        ]),
      ]),
    ),
    filesOfPackage: () => new Map(),
    filesOfImage(names, fromTree, isKept) {
      const kept = [...records].flatMap(([name, record]) =>
        !names.includes(name) ? [] : fromTree.includes(name) ? ofTree(record) : reduced(record, isKept),
      );
      // Scanners look in /lib/apk/db. That is the root's own folder only if /lib is a symlink into /usr.
      const isMerged = root.entries.get('lib')?.stat.isSymbolicLink();
      return new Map([[`${isMerged ? DATABASE_FOLDER : 'lib/apk/db'}/installed`, formatDatabase(kept)]]);
    },
  };
}

export const DATABASES: Readonly<Record<RootKindName, (root: RootListing) => RootDatabase>> = {
  apk: apkDatabase,
  deb: dpkgDatabase,
};
