// Finds the melange files that an edit can affect, by following the package names that each file depends on. In a tree
// of thousands of files, most files then need not be planned.
import { nameIn } from '../../lib/apk/listing';
import type { LocatedString } from '../../lib/diagnostics/place';
import { addTo } from '../../lib/io/groups';
import { type Package, wholeFamilyOf } from '../../recipes/expand/package';
import { declaredEntry } from '../../roots/apk/suppliers';
import type { LockFile } from '../../roots/lock/schema';
import type { ComparedFile, Edits } from './edits';

type Supplied = ComparedFile['packages'][number];

/** The packages that a set of edits can affect. It indexes the unedited files by the names that they depend on. */
export class Reach {
  /** The names of the packages whose graphs may differ between the revisions. It may have too many, but never too few. */
  readonly names: ReadonlySet<string>;
  /** For each package name, the files that request the name in a build root. */
  private readonly builders = new Map<string, ComparedFile[]>();
  /** For each package name, the files that request the name in a test or at run time. */
  private readonly installers = new Map<string, ComparedFile[]>();
  /** For each package name, the packages that depend on it at run time, and so bring it into any root that has them. */
  private readonly runners = new Map<string, Supplied[]>();
  private readonly edited: readonly Supplied[];

  /** A pkg.yaml can depend on any file through its templates, so all of `ownPackages` count as edited. */
  constructor({ files, earlierPackages }: Edits, ownPackages: readonly Package[], lock?: LockFile) {
    for (const file of files) this.register(file);
    if (lock) this.registerLocked(lock, files);
    const editedPackages = files.flatMap(({ outlines, isRebuilt, packages }) =>
      outlines && !isRebuilt ? [] : packages,
    );
    this.edited = [...earlierPackages, ...ownPackages.map(declaredEntry), ...editedPackages];
    this.names = new Set([...this.edited.map(({ name }) => name), ...this.follow(this.edited, true)]);
  }

  /** The names of the packages whose test or runtime root may have an edited package, or one of `rebuilt`. */
  installing(rebuilt: readonly Package[]): Set<string> {
    return this.follow([...this.edited, ...rebuilt.map(declaredEntry)], false);
  }

  private register(file: ComparedFile): void {
    const add = <User>(index: Map<string, User[]>, needs: readonly LocatedString[], user: User): void => {
      for (const { value } of needs) addTo(index, nameIn(value), user);
    };
    const supplied = new Map(file.packages.map((pkg) => [pkg.name, pkg]));
    for (const { name, install, test, dependencies } of file.outlines?.flatMap(wholeFamilyOf) ?? []) {
      const runtime = dependencies.map((dependency) => dependency.name);
      add(this.builders, install, file);
      add(this.installers, [...(test?.install ?? []), ...runtime], file);
      add(this.runners, runtime, supplied.get(name) as Supplied);
    }
  }

  /**
   * Indexes the packages that the lock file lists for each root. They may include packages that the root's own file
   * does not request, and the tree may have newer releases of those packages.
   */
  private registerLocked(lock: LockFile, files: readonly ComparedFile[]): void {
    const fileOf = new Map(files.flatMap((file) => file.packages.map(({ name }) => [name, file] as const)));
    const sections = Object.values(lock).flatMap((ofDistribution) => Object.values(ofDistribution));
    for (const { roots, packages } of sections.flatMap(({ apk }) => apk ?? []))
      for (const [rootName, root] of Object.entries(roots)) {
        const file = fileOf.get(rootName.replace(/[ /].*/, ''));
        const index = /^\S+\//.test(rootName) ? this.installers : this.builders;
        const names = [...(root.fromTree ?? []), ...root.packages.flatMap((key) => packages[key]?.name ?? [])];
        if (file) for (const name of names) addTo(index, name, file);
      }
  }

  /** The names of all packages in the files that ask for a changed package, directly or through others. */
  private follow(starts: readonly Supplied[], throughBuilds: boolean): Set<string> {
    const [changed, followed, reached] = [new Set(starts), new Set<string>(), new Set<ComparedFile>()];
    const rebuilt = new Set<ComparedFile>();
    // Packages are added to the set during the loop, which then visits them too.
    for (const { name: own, provides } of changed) {
      for (const name of [own, ...provides.map(nameIn)].filter((one) => !followed.has(one))) {
        followed.add(name);
        for (const file of this.installers.get(name) ?? []) reached.add(file);
        for (const pkg of this.runners.get(name) ?? []) changed.add(pkg);
        for (const file of throughBuilds ? (this.builders.get(name) ?? []) : []) {
          if (!rebuilt.has(file)) for (const pkg of file.packages) changed.add(pkg);
          rebuilt.add(file);
        }
      }
    }
    return new Set([...reached, ...rebuilt].flatMap(({ packages }) => packages.map(({ name }) => name)));
  }
}
