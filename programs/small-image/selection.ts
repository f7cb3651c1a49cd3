// Decides which entries of a root go into an image.
import { lstatSync } from 'node:fs';
import { posix } from 'node:path';
import { type FileEntry, inRoot } from '../../lib/io/files';
import { pathMatcher } from '../../recipes/format/glob';
import type { SelectionSpec } from '../../roots/small-image/specs';
import { DATABASES, type RootDatabase } from './databases';
import { RootListing } from './root-listing';

const DROPPED_BY_DEFAULT =
  /^(usr\/(local\/)?share\/(man|info|doc|doc-base|gtk-doc|help|locale|lintian|bug)|usr\/lib\/jvm\/[^/]+\/man)(\/|$)/;
const CACHE = /^var\/cache\//;
/** A package's folder of documents may be a symlink to another's, which then has its licence. */
const LICENSE = /^usr\/share\/doc\/[^/]+(\/((un)?licen[cs]e|copying|copyright|notice)[^/]*)?$/i;

/** Scripts make these files for the package manager, for an init system or for logging in. A container has none of those. */
const UNWANTED_RESULTS = new RegExp(
  `^(${[
    'var/(lib/(dpkg|apt|ucf|pam|systemd|pkgsmith)|backups)',
    '(usr/)?lib/apk',
    'etc/(apk|apt|systemd|rc[\\dS]\\.d|runlevels|ld\\.so\\.cache|g?shadow|sub[ug]id|\\.pwd\\.lock|[^/]*-|hosts|resolv\\.conf)',
    '(dev|proc|sys|run|tmp|var/tmp)/[^/]+',
  ].join('|')})(/|$)`,
);

/**
 * Every image has these entries of its root, whichever package they belong to. Scanners tell the system by some of them.
 * OpenSSL's library finds the certificates through usr/lib/ssl, which on Debian belongs to the `openssl` command's package.
 */
const SYSTEM_PATHS = `
  dev home proc root run sys tmp var/tmp etc/passwd etc/group etc/nsswitch.conf etc/os-release usr/lib/os-release
  etc/debian_version etc/lsb-release etc/alpine-release usr/lib/ssl/certs usr/lib/ssl/cert.pem usr/lib/ssl/openssl.cnf`
  .trim()
  .split(/\s+/);

/** Scanners could not tell the system or its packages without these files, so `drop` does not apply to them. */
export const FOR_SCANNERS = /^((etc|usr\/lib)\/os-release|var\/lib\/dpkg\/status|(usr\/)?lib\/apk\/db\/installed)$/;

/** The locale C.UTF-8 belongs to the package of glibc's commands, and programs expect it wherever glibc is. */
const UTF8_LOCALE = /^usr\/lib\/locale\/C\.(utf8|UTF-8)(\/|$)/;

export const isGlibc = ({ path }: FileEntry): boolean => /(^|\/)libc\.so\.6$/.test(path);

/** These symlinks, such as /lib, are part of the system's layout. Each is kept if the image has its folder. */
const LAYOUT_LINK = /^([^/]+|usr\/(sbin|lib64)|var\/run)$/;

export class Selection {
  readonly root: RootListing;
  readonly database: RootDatabase;
  /** The package that each entry belongs to. A folder is given to the first package that lists it. */
  readonly owners = new Map<FileEntry, string>();
  private readonly entriesOfPackages = new Map<string, FileEntry[]>();
  readonly dropMatchers: readonly ((path: string) => boolean)[];
  readonly keepMatchers: readonly ((path: string) => boolean)[];

  constructor(readonly spec: SelectionSpec) {
    this.root = new RootListing(spec.root);
    this.database = DATABASES[spec.format](this.root);
    [this.dropMatchers, this.keepMatchers] = [
      spec.drop.map((one) => pathMatcher(one)),
      spec.keep.map((one) => pathMatcher(one)),
    ];
    for (const [name, paths] of this.database.paths) {
      const entries = paths.flatMap((path) => this.entryAt(path) ?? []).filter((entry) => !this.isLayoutLink(entry));
      this.entriesOfPackages.set(name, entries);
      for (const entry of entries) if (!this.owners.has(entry)) this.owners.set(entry, name);
    }
  }

  /** The entry that a package lists under this path. */
  entryAt(listed: string): FileEntry | undefined {
    return this.root.entries.get(listed) ?? this.root.resolve(listed, false)?.entry;
  }

  private isLayoutLink({ path, stat }: FileEntry): boolean {
    return (
      stat.isSymbolicLink() && LAYOUT_LINK.test(path) && (this.root.resolve(path)?.entry.stat.isDirectory() ?? false)
    );
  }

  /** A pattern may name a file under /lib that the root has under /usr/lib. */
  static matches(matcher: (path: string) => boolean, path: string): boolean {
    return matcher(path) || (/^usr\/(s?bin|lib\d*)\//.test(path) && matcher(path.slice('usr/'.length)));
  }

  /** Says why an entry is dropped: by the position of a pattern of `drop`, or by default. */
  causeOfDrop({ path, stat }: FileEntry): number | 'default' | undefined {
    if (this.keepMatchers.some((matcher) => Selection.matches(matcher, path))) return undefined;
    if (FOR_SCANNERS.test(path)) return undefined;
    const position = this.dropMatchers.findIndex((matcher) => Selection.matches(matcher, path));
    if (position >= 0) return position;
    const isUsual = (DROPPED_BY_DEFAULT.test(path) && !LICENSE.test(path)) || (CACHE.test(path) && !stat.isDirectory());
    return isUsual ? 'default' : undefined;
  }

  private readonly isNotDropped = (entry: FileEntry): boolean => this.causeOfDrop(entry) === undefined;

  /** The entries of a package that are not dropped. */
  ofPackage(name: string): FileEntry[] {
    return (this.entriesOfPackages.get(name) ?? []).filter(this.isNotDropped);
  }

  /**
   * Whether an entry that a script has made may go into an image. What the essential packages' scripts have made counts
   * only in one of the kept packages' `folders`, such as etc/pam.d.
   */
  private isResult({ raw, path, stat }: FileEntry, folders: ReadonlySet<FileEntry>): boolean {
    const { essentialRoot } = this.spec;
    if (this.keepMatchers.some((matcher) => matcher(path))) return true;
    if (UNWANTED_RESULTS.test(path) || !(stat.isFile() || stat.isDirectory() || stat.isSymbolicLink())) return false;
    const folder = this.root.entries.get(posix.dirname(path));
    if (folder && folders.has(folder) && /^etc\/(?!alternatives$|default$)/.test(folder.path)) return true;
    try {
      return !essentialRoot || !lstatSync(inRoot(essentialRoot, raw));
    } catch {
      return true;
    }
  }

  /**
   * The entries that no package lists, and that an image with the entries `kept` needs: the system's own files, the results
   * of scripts, the symlinks that lead to kept files, and the common licences that copyright files refer to.
   */
  ofSystem(kept: ReadonlySet<FileEntry>): FileEntry[] {
    const unowned = [...this.root.entries.values()].filter((entry) => !this.owners.has(entry));
    const references = [...kept]
      .filter(({ path }) => LICENSE.test(path))
      .flatMap(({ path }) => this.root.read(path).match(/usr\/share\/common-licenses\/[\w.-]*\w/g) ?? []);
    // A result in a folder of only one package, such as a compiled module, is of no use without that package.
    const folders = new Set([...kept].filter(({ stat }) => stat.isDirectory()));
    const isInKeptFolder = ({ path }: FileEntry): boolean => {
      const folder = this.root.entries.get(posix.dirname(path));
      return (
        !folder ||
        folder.path.split('/').length < 3 ||
        (this.owners.has(folder) ? folders.has(folder) : isInKeptFolder(folder))
      );
    };
    const plain = [
      ...[...SYSTEM_PATHS, ...new Set(references)].flatMap((path) => this.root.resolve(path)?.hops ?? []),
      ...([...kept].some(isGlibc) ? [...this.root.entries.values()].filter(({ path }) => UTF8_LOCALE.test(path)) : []),
      ...unowned.filter(
        (entry) => !entry.stat.isSymbolicLink() && this.isResult(entry, folders) && isInKeptFolder(entry),
      ),
    ].filter(this.isNotDropped);
    const all = new Set([...kept, ...plain]);
    const links = unowned
      .filter(({ stat }) => stat.isSymbolicLink())
      .filter((link) => {
        const found = this.root.resolve(link.path);
        // A symlink that leads nowhere in the root, such as one to /dev/stdout, may lead somewhere in a container.
        if (!found)
          return (
            this.isResult(link, folders) &&
            isInKeptFolder(link) &&
            !/^(etc\/alternatives|usr\/share\/man)\//.test(link.path)
          );
        const hasTarget = found.hops.every((hop) => all.has(hop) || (hop !== found.entry && !this.owners.has(hop)));
        return hasTarget && !UNWANTED_RESULTS.test(link.path);
      });
    return [...plain, ...links.filter(this.isNotDropped)];
  }
}
