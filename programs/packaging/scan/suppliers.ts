import { posix } from 'node:path';
import { readElf } from '../elf/linkage';
import { type Found, resolvePath } from '../../../lib/io/resolve-path';
import { ApkOwners } from './apk-owners';
import { DebOwners } from './deb-owners';
import { publicFolders, type PublicFolders } from './public-folders';
import { RpmOwners } from './rpm-owners';
import { providesTest, scan, type Scanned } from './scan';
import type { RootSpec, Supply } from '../../../packaging/contract/specs';

type Owners = ApkOwners | DebOwners | RpmOwners;

function readOwners(root: RootSpec): Owners {
  if (root.rpmListing) return new RpmOwners(root, root.rpmListing);
  return root.isDebian ? new DebOwners(root) : new ApkOwners(root);
}

/** Remembers a result for each root, by the root's path. */
function perRoot<Result>(read: (root: RootSpec) => Result): (root: RootSpec) => Result {
  const known = new Map<string, Result>();
  return (root) => known.get(root.path) ?? (known.set(root.path, read(root)).get(root.path) as Result);
}

/**
 * Remembers the public folders, the files and the package database of each root, for all packages that one step scans.
 */
export class Scans {
  readonly foldersOf = perRoot(publicFolders);
  readonly filesOf = perRoot((root) => scan(root, this.foldersOf(root)));
  readonly ownersIn = perRoot(readOwners);
}

/**
 * Finds the package that supplies a library, a command or a pkg-config module. The roots are searched in order,
 * starting with the package's own.
 */
export class Suppliers {
  /**
   * The files of the package and of the other packages of its build. Only in these roots can a file outside the public
   * folders supply a need.
   */
  readonly scanned: ReadonlyMap<RootSpec, readonly Scanned[]>;
  private readonly provided = new Map<RootSpec, Map<string | undefined, Scanned[]>>();
  private readonly known = new Map<string, Supply | undefined>();

  constructor(
    readonly roots: readonly RootSpec[],
    private readonly scans = new Scans(),
  ) {
    const family = roots.filter(({ relation }) => relation === 'self' || relation === 'family');
    this.scanned = new Map(family.map((root) => [root, scans.filesOf(root)]));
    for (const [root, files] of this.scanned) {
      const provided = new Map<string | undefined, Scanned[]>();
      for (const file of files)
        if (file.provided) provided.set(file.provided, [...(provided.get(file.provided) ?? []), file]);
      this.provided.set(root, provided);
    }
  }

  /**
   * Finds the supplier of a library. `first` are paths to try before the usual folders: the file's RUNPATH, or the path
   * of its loader.
   */
  library(name: string, architecture: string, first: readonly string[]): Supply | undefined {
    const elfAt = (found: Found<RootSpec>): ReturnType<typeof readElf> =>
      found.stat.isFile() ? readElf(found.full) : undefined;
    return this.find(
      `so:${name}`,
      [architecture, ...first].join('\0'),
      (root) => [...first, ...this.within(root, 'so', name)],
      (found) => {
        const elf = elfAt(found);
        return elf?.architecture === architecture ? { provided: `so:${elf.soname}` } : undefined;
      },
    );
  }

  command(command: string): Supply | undefined {
    const name = posix.basename(command);
    const paths = (root: RootSpec): string[] => [
      ...(command === name ? [] : [command]),
      ...this.within(root, 'cmd', name),
      // `env` also finds a command in /usr/local/bin, although no package lists such a command under `provides`.
      ...(command === name && root.isPackage ? [`usr/local/bin/${name}`] : []),
    ];
    return this.find(`cmd:${name}`, command, paths, ({ stat }) =>
      stat.isFile() && stat.mode & 0o111 ? { provided: `cmd:${name}` } : undefined,
    );
  }

  pkgConfig(name: string): Supply | undefined {
    return this.find(
      `pc:${name}`,
      '',
      (root) => this.within(root, 'pc', `${name}.pc`),
      () => ({ provided: `pc:${name}` }),
    );
  }

  private within(root: RootSpec, kind: keyof PublicFolders, name: string): string[] {
    return this.scans.foldersOf(root)[kind].map((folder) => `${folder}/${name}`);
  }

  private find(
    need: string,
    context: string,
    paths: (root: RootSpec) => string[],
    judge: (found: Found<RootSpec>) => { provided: string } | undefined,
  ): Supply | undefined {
    const key = `${need}\0${context}`;
    if (this.known.has(key)) return this.known.get(key);
    const kind = need.slice(0, need.indexOf(':')) as keyof PublicFolders;
    const search = (): Supply | undefined => {
      for (const root of this.roots) {
        for (const path of [...paths(root), ...(this.provided.get(root)?.get(need) ?? []).map((file) => file.path)]) {
          const entry = resolvePath([root], path, false);
          const file = entry && resolvePath([root, ...this.roots], entry.path);
          const verdict = file && judge(file);
          if (!entry || !verdict) continue;
          const providing = kind === 'so' ? file : entry;
          const installed = providing.root.hasDatabase
            ? this.scans.ownersIn(providing.root).supplyOf(need, providing.path)
            : undefined;
          if (installed) return { ...installed, relation: root.relation, path: entry.path };
          const isPublic =
            verdict.provided === need &&
            providesTest(providing.root)(need) &&
            this.scans.foldersOf(providing.root)[kind].includes(posix.dirname(providing.path));
          return { package: root.name, relation: root.relation, path: entry.path, isPackage: root.isPackage, isPublic };
        }
      }
      return undefined;
    };
    return this.known.set(key, search()).get(key);
  }
}
