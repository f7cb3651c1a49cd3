import type { CompileOptions } from '../../compiler/options';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { once } from '../../lib/io/once';
import type { Distribution } from '../../recipes/format/distribution';
import { type FormatName, ROOT_KIND_NAMES } from '../../recipes/format/format-names';
import { packageArchitecture, type Platform } from '../../recipes/format/platform';
import { type BrokenCycle, labelOfRoot, type RootRequest } from '../../recipes/plan/input';
import type { RootWithCandidates } from '../choice';
import { RENEW } from './file';
import type { LockedKind, LockedPackage, LockedRoot, LockedScan, LockFile, LockSection } from './schema';

/** A locked package, as an entry for a resolver. */
export type LockedEntry = LockedPackage & { readonly checksum: string };

/** The scans of the tree's packages for the roots of each format, by `scanKey`. */
export type KnownScans = Readonly<Partial<Record<FormatName, Readonly<Record<string, LockedScan>>>>>;

/** A root's name in the lock file. In a cross build one package can have roots for several platforms. */
export function rootName(
  request: Pick<RootRequest, 'owner' | 'purpose' | 'placement' | 'platform'>,
  target: Platform,
): string {
  const { owner, platform } = request;
  const unlessTarget = (word: string, other: Platform): string =>
    packageArchitecture(other) === packageArchitecture(target) ? '' : ` ${word} ${packageArchitecture(other)}`;
  return owner.name + labelOfRoot(request) + unlessTarget('on', platform) + unlessTarget('for', owner.platforms.target);
}

export const ownValue = <Value>(table: Readonly<Record<string, Value>> | undefined, key: string): Value | undefined =>
  table && Object.hasOwn(table, key) ? table[key] : undefined;

const asEntry = (pkg: LockedPackage): LockedEntry => ({ ...pkg, checksum: pkg.checksum ?? pkg.sha256 });

/** The section of a lock file for the builds of one distribution and one target platform. */
export class LockedPlatform {
  readonly advice: string;
  /** Whether the lock has an image or a package for the platform in any distribution, even one that is gone. */
  readonly coversPlatform: boolean;
  private readonly section: LockSection & Partial<Record<FormatName, LockedKind>>;
  private readonly target: Platform;

  constructor(
    lock: LockFile,
    readonly path: string,
    { distribution, target }: { readonly distribution: Distribution; readonly target: Platform },
  ) {
    this.target = target;
    this.section = ownValue(ownValue(lock, distribution.name), packageArchitecture(target)) ?? { images: {} };
    this.advice = `; ${RENEW}, for ${target.id}`;
    this.coversPlatform = Object.values(lock)
      .flatMap((sections) => ownValue(sections, packageArchitecture(target)) ?? [])
      .some((section) => Object.keys(section.images).length > 0 || ROOT_KIND_NAMES.some((kind) => section[kind]));
  }

  get scans(): KnownScans {
    return Object.fromEntries(ROOT_KIND_NAMES.map((kind) => [kind, this.section[kind]?.scans ?? {}]));
  }

  get compileOptions(): Required<Pick<CompileOptions, 'isLocked' | 'imageDigest'>> {
    const imageDigest = (reference: string, written: LocatedString): string =>
      ownValue(this.section.images, reference) ??
      refuse('StaleLock', `${this.path} lacks the image ${quoted(written.value)}${this.advice}`, written);
    return { isLocked: true, imageDigest };
  }

  /** Whether the lock has packages of a kind but does not record their repositories, as in a lock file of version 2. */
  lacksSourcesOf(kind: FormatName): boolean {
    return this.section[kind] !== undefined && !this.section[kind].sources;
  }

  rootOf(request: Pick<RootRequest, 'kind' | 'owner' | 'purpose' | 'placement' | 'platform'>): LockedRoot | undefined {
    return ownValue(this.section[request.kind]?.roots, rootName(request, this.target));
  }

  /** Returns the locked packages of a root as `own`, and the locked packages of all roots of its kind as `all`. */
  packagesFor({ request, candidates }: RootWithCandidates): {
    locked?: LockedRoot;
    own: LockedEntry[];
    all: () => readonly LockedEntry[];
    /** Whether the root has the requests and the candidates with which it was locked. */
    isUnchanged: boolean;
  } {
    const [locked, packages] = [this.rootOf(request), this.section[request.kind]?.packages ?? {}];
    const isSame = (words: readonly string[], now: string[]): boolean =>
      words.join() === [...new Set(now)].sort().join();
    return {
      locked,
      own: locked?.packages.map((key) => asEntry(packages[key] as LockedPackage)) ?? [],
      all: () => this.entriesOf(request.kind),
      isUnchanged:
        locked !== undefined &&
        isSame(
          locked.requests,
          request.world.map(({ value }) => value),
        ) &&
        isSame(
          locked.fromTree ?? [],
          candidates.map(({ entry }) => entry.name),
        ),
    };
  }

  private readonly entriesOf = once((kind: FormatName) =>
    Object.values(this.section[kind]?.packages ?? {}).map(asEntry),
  );

  /** Whether a repository's package was used to break this cycle when the lock was written. */
  breaks({ owner, supplier, kind, root: needing }: BrokenCycle): boolean {
    const root = this.rootOf({ kind, owner, ...needing });
    return this.entriesOf(kind).some(({ name }) => name === supplier.name) && !root?.fromTree?.includes(supplier.name);
  }

  /**
   * Throws if a root's packages were chosen from other repositories than `sources`. A cross build also locks the
   * repositories of other architectures, so `named` has those too.
   */
  checkSources(request: RootRequest, sources: readonly LocatedString[], named: readonly LocatedString[]): void {
    const locked = this.section[request.kind]?.sources ?? sources.map(({ value }) => value);
    const added = sources.find(({ value }) => !locked.includes(value));
    const gone = locked.filter((line) => !named.some(({ value }) => value === line));
    if (!added && gone.length === 0) return;
    const cause =
      gone.length > 0
        ? `was made from ${gone.join(', ')}, which the Pkgfile no longer names`
        : 'was made without this repository';
    refuse('StaleLock', `${this.path} ${cause}${this.advice}`, (added ?? sources[0] ?? request).at);
  }

  /** The explanation for a chain of dependencies whose last dependency no locked package meets. */
  lacking(chain: readonly string[]): { chain: readonly string[]; cause: string } {
    return { chain, cause: `${this.path} lacks ${chain.at(-1)}` };
  }

  refuseForeign(location: string, { at }: RootRequest): never {
    return refuse('StaleLock', `${this.path} has ${location}, which is in none of the repositories${this.advice}`, at);
  }
}
