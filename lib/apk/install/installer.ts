// Unpacks packages into a folder and records them in apk's database. It runs none of their scripts.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { attributesIn, setAttributes } from '../../io/attributes';
import { makeSpecialFile } from '../../io/programs';
import { END_OF_ARCHIVE } from '../../io/tar';
import type { ContentSink, TarHeader } from '../../io/tar-reader';
import { labelOf } from '../entry';
import { ApkError, fail, named } from '../error';
import { type OpenPackage, readingAhead } from '../package-reader';
import { CHECKSUM_RECORD } from '../sections';
import { winnerOf } from './clashes';
import * as database from './database';
import { entryPath, joined, RootPaths, shown, splitPath } from './root-paths';

const [FILE, HARD_LINK, SYMLINK, FOLDER] = ['0', '1', '2', '5'];
const SPECIAL_FILES = new Map(Object.entries({ '3': 'c', '4': 'b', '6': 'p' }));

/** The package that owns an installed file, and the folder and name under which the database lists the file. */
interface FileHolder {
  readonly pkg: database.Installed;
  readonly folder: database.InstalledFolder;
  readonly name: string;
}

const labelIn = (pkg: database.Installed): string =>
  labelOf({ name: database.fieldOf(pkg, 'P') ?? '', version: database.fieldOf(pkg, 'V') ?? '' });
const checksumLine = (sha1: Buffer): string => `Z:Q1${sha1.toString('base64')}\n`;

export class Installer {
  readonly paths: RootPaths;
  readonly installed: database.Installed[];
  private readonly owners = new Map<string, FileHolder>();
  /** The folders whose owner and mode are already set. The first package that lists a folder sets them. */
  private readonly describedFolders = new Set<string>();
  private readonly attributes = new Map<string, ReadonlyMap<string, Buffer>>();
  private readonly scripts: Buffer[];
  private triggers: string;
  /** The lines for `saveNamedOwners`, in Latin-1. */
  private readonly namedOwners: string[] = [];

  /**
   * Opens a root, which may already hold the packages of an earlier layer. With `sharesEqualFiles`, two packages may
   * contain the same path if the content is equal, as in apko.
   */
  constructor(
    root: string,
    private readonly sharesEqualFiles = false,
  ) {
    this.paths = new RootPaths(root);
    const saved = (name: string): Buffer =>
      fs.readdirSync(root).length > 0 ? fs.readFileSync(this.databaseFile(name)) : Buffer.alloc(0);
    this.installed = database.parseDatabase(saved('installed'));
    this.scripts = [saved('scripts.tar').subarray(0, -END_OF_ARCHIVE.length)];
    this.triggers = saved('triggers').toString();
    for (const pkg of this.installed) {
      for (const [path, folder] of pkg.folders) {
        const real = this.paths.folder(path);
        this.describedFolders.add(real);
        for (const name of folder.files.keys()) this.owners.set(joined(real, name), { pkg, folder, name });
      }
    }
  }

  async install(packages: readonly OpenPackage[]): Promise<void> {
    for (const [pkg, readEntries] of readingAhead(packages)) {
      const record = database.newRecord(pkg);
      const addEntry = (header: TarHeader): ContentSink | undefined => this.addEntry(record, header);
      await readEntries(addEntry).catch((error: unknown) => {
        const isSystemError = !(error instanceof ApkError) && 'syscall' in (error as Error);
        throw named(labelIn(record), isSystemError ? new ApkError((error as Error).message) : error);
      });
      this.installed.push(record);
      this.scripts.push(...database.scriptEntries(pkg));
      this.triggers += database.triggersLine(pkg);
    }
    setAttributes(Array.from(this.attributes, ([real, values]) => [this.paths.onDisk(real), values]));
  }

  /** The text of the scripts of all installed packages, in the order of their installation. */
  get scriptsText(): string {
    return Buffer.concat(this.scripts).toString();
  }

  /**
   * Records the owner names of the unpacked files that do not belong to root. An install script may create those
   * accounts later, and the files then get their numbers.
   */
  saveNamedOwners(): void {
    fs.appendFileSync(this.databaseFile(database.NAMED_OWNERS_FILE), this.namedOwners.join(''), 'latin1');
  }

  saveDatabase(): void {
    fs.writeFileSync(this.databaseFile('installed', true), database.formatDatabase(this.installed));
    fs.writeFileSync(this.databaseFile('scripts.tar', true), Buffer.concat([...this.scripts, END_OF_ARCHIVE]));
    fs.writeFileSync(this.databaseFile('triggers', true), this.triggers);
  }

  /**
   * The path of a file of the database. Before a write, any file that a package has put there is removed, as it may be
   * a symlink.
   */
  private databaseFile(name: string, toWrite = false): Buffer {
    const path = this.paths.onDisk(joined(this.paths.folder(database.DATABASE_FOLDER), name));
    if (toWrite) fs.rmSync(path, { force: true });
    return path;
  }

  /**
   * Resolves the symlinks in the folder of an archive entry. It refuses a path through a symlink of the same package,
   * because only a malicious archive has such an entry, in order to write elsewhere.
   */
  private realFolder(pkg: database.Installed, path: string): string {
    return this.paths.folder(path, (link) => {
      if (this.owners.get(link)?.pkg === pkg)
        fail(`an entry goes through the package's own symlink ${shown(link)}, and so could leave the root`);
    });
  }

  private addEntry(pkg: database.Installed, header: TarHeader): ContentSink | undefined {
    const path = entryPath(header.path);
    // apk skips the dotfiles of the root directory.
    if (path === '' || /^\.[^/]*$/.test(path)) return undefined;
    const attributes = attributesIn(header.records);
    const names = header.ownerNames?.map((name) => (/^\w[\w.-]*$/.test(name) ? name : '-'));
    // A change of owner would clear the capabilities of a file that has some.
    if (names && !path.includes('\n') && attributes.size === 0)
      this.namedOwners.push(`${names.join(' ')} ${header.mode.toString(8)} ${path}\n`);
    const recordFolder = (name: string): database.InstalledFolder =>
      pkg.folders.get(name) ??
      (pkg.folders.set(name, { permissions: '', files: new Map() }).get(name) as database.InstalledFolder);
    const permissions = Object.assign(header, { attributes });

    if (header.flag === FOLDER) {
      const real = this.realFolder(pkg, path);
      recordFolder(path).permissions = database.permissionsLine('M', permissions);
      if (!this.describedFolders.has(real)) this.applyPermissions(real, permissions);
      this.describedFolders.add(real);
      return undefined;
    }

    const [parent, name] = splitPath(path);
    const real = joined(this.realFolder(pkg, parent), name);
    const given =
      header.flag === SYMLINK
        ? createHash('sha1').update(header.link).digest('hex')
        : header.records.get(CHECKSUM_RECORD)?.toString();
    const known = given && /^[\da-f]{40}$/i.test(given) ? checksumLine(Buffer.from(given, 'hex')) : undefined;
    if (!this.takeOver(pkg, real, known)) return undefined;
    const folder = recordFolder(parent);
    const record = (checksum = ''): void =>
      void folder.files.set(name, database.permissionsLine('a', permissions) + checksum);
    this.owners.set(real, { pkg, folder, name });

    const moved = this.clear(real, header);
    if (header.flag === FILE) return this.writeFile(real, permissions, known, record);
    if (header.flag === HARD_LINK) record(this.hardLink(pkg, real, header));
    else {
      this.makeOther(real, permissions);
      record(known);
    }
    if (moved) this.mergeInto(moved, this.paths.folder(real), real);
    return undefined;
  }

  /**
   * Decides whether this package may install a file at a path that another package may own already. If it takes the
   * file over, the file is removed from the previous owner's database record.
   */
  private takeOver(pkg: database.Installed, real: string, checksum: string | undefined): boolean {
    const owner = this.owners.get(real);
    if (!owner) return true;
    const isEqual = checksum !== undefined && owner.folder.files.get(owner.name)?.endsWith(checksum);
    const winner =
      owner.pkg === pkg
        ? pkg
        : (winnerOf(owner.pkg, pkg) ?? (this.sharesEqualFiles && isEqual ? owner.pkg : undefined));
    if (!winner)
      fail(`it has the file ${shown(real)}, which ${labelIn(owner.pkg)} has too, and neither replaces the other`);
    if (winner === pkg) owner.folder.files.delete(owner.name);
    return winner === pkg;
  }

  /** Makes room for a file. A folder that a symlink replaces is moved aside, and its new path is returned. */
  private clear(real: string, { flag }: TarHeader): string | undefined {
    const stat = this.paths.stat(real);
    this.attributes.delete(real);
    if (!stat) return undefined;
    if (!stat.isFile()) this.paths.forget();
    if (!stat.isDirectory()) return void fs.unlinkSync(this.paths.onDisk(real));
    if (flag !== SYMLINK) fail(`it has the file ${shown(real)}, where there is a folder`);
    const aside = '.pkgsmith-moved';
    this.mergeInto(real, this.paths.folder(aside), aside);
    return aside;
  }

  /** Moves a folder's content file by file, because overlayfs cannot rename a folder of a lower layer. */
  private mergeInto(from: string, to: string, link: string): void {
    for (const name of fs.readdirSync(this.paths.onDisk(from), 'latin1')) {
      const [source, target] = [joined(from, name), joined(to, name)];
      const stat = this.paths.stat(source) as fs.Stats;
      if (stat.isDirectory()) {
        const isNew = !this.paths.stat(target);
        const real = this.paths.folder(target);
        if (isNew) this.applyPermissions(real, { ...stat, attributes: new Map() });
        this.mergeInto(source, real, link);
        continue;
      }
      if (this.paths.stat(target)) fail(`its symlink ${shown(link)} gives two packages the file ${shown(target)}`);
      fs.renameSync(this.paths.onDisk(source), this.paths.onDisk(target));
      for (const table of [this.owners, this.attributes] as Map<string, unknown>[]) {
        if (table.has(source)) table.set(target, table.get(source));
        table.delete(source);
      }
    }
    fs.rmdirSync(this.paths.onDisk(from));
    this.paths.forget();
  }

  private writeFile(
    real: string,
    header: TarHeader & database.Permissions,
    checksum: string | undefined,
    record: (checksum: string) => void,
  ): ContentSink {
    const descriptor = fs.openSync(this.paths.onDisk(real), 'wx', 0o600);
    const hash = checksum ? undefined : createHash('sha1');
    return (piece) => {
      if (piece) {
        hash?.update(piece);
        for (let done = 0; done < piece.length;) done += fs.writeSync(descriptor, piece, done);
        return;
      }
      // Changing the owner clears the setuid bit, so the mode comes after it.
      if (header.uid || header.gid) fs.fchownSync(descriptor, header.uid, header.gid);
      fs.fchmodSync(descriptor, header.mode);
      fs.futimesSync(descriptor, Math.max(0, header.time), Math.max(0, header.time));
      fs.closeSync(descriptor);
      if (header.attributes.size > 0) this.attributes.set(real, header.attributes);
      record(hash ? checksumLine(hash.digest()) : (checksum ?? ''));
    };
  }

  /** Returns the checksum line of the file that is linked to. */
  private hardLink(pkg: database.Installed, real: string, { link }: TarHeader): string {
    const [parent, name] = splitPath(entryPath(link));
    const target = joined(this.realFolder(pkg, parent), name);
    const owner = this.owners.get(target);
    if (!owner || target === real || !this.paths.stat(target)?.isFile())
      return fail(`the hard link ${shown(real)} names no file of the root`);
    fs.linkSync(this.paths.onDisk(target), this.paths.onDisk(real));
    return /^Z:.*\n/m.exec(owner.folder.files.get(owner.name) ?? '')?.[0] ?? '';
  }

  private makeOther(real: string, header: TarHeader & database.Permissions): void {
    const path = this.paths.onDisk(real);
    if (header.flag === SYMLINK) {
      if (header.link.length === 0 || header.link.includes(0)) fail(`the symlink ${shown(real)} has no usable target`);
      fs.symlinkSync(header.link, path);
      if (header.uid || header.gid) fs.lchownSync(path, header.uid, header.gid);
    } else {
      makeSpecialFile(
        path,
        SPECIAL_FILES.get(header.flag) ?? fail(`${shown(real)} has the unknown type ${shown(header.flag)}`),
        header.device,
      );
      this.applyPermissions(real, header);
    }
    fs.lutimesSync(path, Math.max(0, header.time), Math.max(0, header.time));
  }

  private applyPermissions(real: string, { uid, gid, mode, attributes }: database.Permissions): void {
    if (uid || gid) fs.chownSync(this.paths.onDisk(real), uid, gid);
    fs.chmodSync(this.paths.onDisk(real), mode & 0o7777);
    if (attributes.size > 0) this.attributes.set(real, attributes);
  }
}
