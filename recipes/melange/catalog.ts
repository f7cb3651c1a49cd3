import { posix } from 'node:path';
import { compareVersions, parseVersion } from '../../lib/apk/version';
import { Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import type { Package } from '../expand/package';
import type { BuildScope } from '../format/distribution';
import { packageArchitecture, type Platforms } from '../format/platform';
import type { ListedFile } from '../load/melange-files';
import type { MelangeFiles } from './files';

// Re-exported so that callers get both classes from one lazily loaded module.
export { MelangeFiles } from './files';

/** Returns the outline (a package without steps) to use in place of a file's main package, if there is one. */
export type OutlineFinder = (path: string, platforms: Platforms) => Package | undefined;

/** A package as it is listed in the summary of a melange file, before the file is compiled. */
export interface ListedPackage {
  readonly name: string;
  /** The version with its release. It is undefined if the file has an error. */
  readonly version?: string;
  readonly provides: readonly string[];
  readonly priority?: number;
  readonly file: ListedFile;
  readonly buildsForPlatform: boolean;
}

/**
 * Compares two packages of the same name from different files, and is positive if `a` wins. A package that builds for
 * the platform wins, and then the higher version, as in apk.
 */
function compareRivals(a: ListedPackage, b: ListedPackage): number {
  const versionOf = ({ version = '' }: ListedPackage): NonNullable<ReturnType<typeof parseVersion>> =>
    parseVersion(version) ?? [];
  const isNamesake = ({ file, name }: ListedPackage): number => Number(posix.parse(file.path).name === name);
  // A file with an error has no version to compare. It may still be the intended file, so the file that is named after
  // the package wins, and then the file with the error.
  if (!a.version || !b.version) return isNamesake(a) - isNamesake(b) || Number(!b.version) - Number(!a.version);
  return Number(a.buildsForPlatform) - Number(b.buildsForPlatform) || compareVersions(versionOf(a), versionOf(b));
}

/** The value of SOURCE_DATE_EPOCH in the steps of melange files. */
export function epochOfSteps(buildArgs: ReadonlyMap<string, string>): string {
  const epoch = buildArgs.get('SOURCE_DATE_EPOCH') ?? '';
  return /^\d+$/.test(epoch) ? epoch : '0';
}

/** The packages of the melange files for one pair of platforms. A file is compiled when one of its names is asked for. */
export class MelangeCatalog {
  readonly listed = new Map<string, ListedPackage>();
  /** Maps each package name that two files define with the same version to the second file. */
  private readonly twins = new Map<string, ListedFile>();
  private readonly compiled = new Map<ListedFile, Package | undefined>();

  constructor(
    private readonly files: MelangeFiles,
    private readonly scope: BuildScope,
    private readonly buildArgs: ReadonlyMap<string, string>,
    private readonly diagnostics: Diagnostics,
    private readonly outlineOf?: OutlineFinder,
  ) {
    for (const [file, { version, architectures, packages }] of files.summaries) {
      const buildsForPlatform =
        architectures.length === 0 || architectures.includes(packageArchitecture(scope.platforms.target));
      for (const { name, provides, priority } of packages) {
        const [entry, rival] = [{ name, provides, priority, version, file, buildsForPlatform }, this.listed.get(name)];
        const order = rival ? compareRivals(entry, rival) : 1;
        if (order === 0 && version && rival?.file !== file) this.twins.set(name, file);
        if (order <= 0) continue;
        this.listed.set(name, entry);
        this.twins.delete(name);
      }
    }
  }

  get(name: string): Package | undefined {
    const named = (file: ListedFile | undefined): Package | undefined => {
      const main = file && this.mainOf(file);
      return main?.name === name ? main : main?.subpackages.find((member) => member.name === name);
    };
    const [pkg, twin] = [named(this.listed.get(name)?.file), named(this.twins.get(name))];
    if (pkg && twin)
      this.diagnostics.error('DuplicateName', `duplicate package name ${quoted(name)}`, twin.at, [pkg.at]);
    this.twins.delete(name);
    return pkg;
  }

  /** Returns the main package of every file, even if other files define the same package names. */
  mains(): Package[] {
    return [...this.files.summaries.keys()].flatMap((file) => this.mainOf(file) ?? []);
  }

  private mainOf(listed: ListedFile): Package | undefined {
    if (!this.compiled.has(listed)) {
      const diagnostics = new Diagnostics();
      const main = this.diagnostics.attempt(() => diagnostics.attempt(() => this.compile(listed, diagnostics)));
      this.diagnostics.add(diagnostics.errors);
      this.compiled.set(listed, diagnostics.errors.length === 0 ? main : undefined);
    }
    return this.compiled.get(listed);
  }

  private compile(listed: ListedFile, diagnostics: Diagnostics): Package | undefined {
    return (
      this.outlineOf?.(listed.path, this.scope.platforms) ??
      this.files.compile(listed, this.scope, epochOfSteps(this.buildArgs), diagnostics)
    );
  }
}
