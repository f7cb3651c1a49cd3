import type { Entry } from '../../lib/apk/entry';
import { listingOf, nameIn } from '../../lib/apk/listing';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { DebSource } from '../../recipes/format/deb';
import type { RootKindName } from '../../recipes/format/dependency';
import { packageArchitecture, type Platform } from '../../recipes/format/platform';
import { type BrokenCycle, labelOfRoot, type RootRequest } from '../../recipes/plan/input';
import { type Answer, answerQueries, type Found, type RootQuery } from '../apk/queries';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import type { IndexSet } from '../apk/repositories';
import { RENEW } from './file';
import type { LockedDeb, LockedPackage, LockedRoot, LockFile, LockSection } from './schema';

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

/** One line for each component of each suite, sorted, so that their order in the Pkgfile does not count. */
export function debSourceLines(sources: readonly DebSource[]): string[] {
  const lines = sources.flatMap(({ location, suite, components, folder }) =>
    suite ? components.map((component) => `${location} ${suite} ${component}`) : `${folder}/`,
  );
  return [...new Set(lines)].sort();
}

const own = <Value>(table: Readonly<Record<string, Value>>, key: string): Value | undefined =>
  Object.hasOwn(table, key) ? table[key] : undefined;

/** The locked packages that provide a name which the requests, the tree's packages or other such packages need. */
function stillNeeded(locked: readonly Entry[], world: readonly string[], candidates: readonly Entry[]): Entry[] {
  const listing = listingOf(locked);
  const words = new Set([...world, ...candidates.flatMap(({ depends }) => depends)]);
  const needed = new Set<Entry>();
  for (const word of words) {
    for (const entry of word.startsWith('!') ? [] : listing.providersOf(nameIn(word))) {
      needed.add(entry);
      for (const next of entry.depends) words.add(next);
    }
  }
  return [...needed];
}

/** The part of a lock file for the builds of one target platform. */
export class LockedPlatform {
  readonly advice: string;
  private readonly section: LockSection;

  constructor(
    lock: LockFile,
    readonly path: string,
    private readonly target: Platform,
  ) {
    this.section = own(lock.architectures, packageArchitecture(target)) ?? { images: {}, packages: {}, roots: {} };
    this.advice = `; ${RENEW}, for ${target.id}`;
  }

  /** Whether the lock has anything for the platform. */
  get isEmpty(): boolean {
    return Object.keys({ ...this.section.images, ...this.section.roots, ...this.section.debRoots }).length === 0;
  }

  get scans(): Record<RootKindName, NonNullable<LockSection['scans']>> {
    return { apk: this.section.scans ?? {}, deb: this.section.debScans ?? {} };
  }

  /** Whether the lock has Debian packages and, being of version 2, does not say which suites they are from. */
  get lacksDebSources(): boolean {
    return this.section.debs !== undefined && this.section.debSources === undefined;
  }

  rootOf(request: RootRequest): LockedRoot | undefined {
    const { roots, debRoots = {} } = this.section;
    return own(request.kind === 'deb' ? debRoots : roots, rootName(request, this.target));
  }

  /** Throws if the Debian packages were chosen from other suites or components than these. */
  checkDebSources(sources: readonly DebSource[], request: RootRequest): void {
    const locked = this.section.debSources ?? debSourceLines(sources);
    const added = sources.find((source) => debSourceLines([source]).some((line) => !locked.includes(line)));
    const gone = locked.filter((line) => !debSourceLines(sources).includes(line));
    if (!added && gone.length === 0) return;
    const cause =
      gone.length > 0
        ? `was made from ${gone.join(', ')}, which the Pkgfile no longer names`
        : 'was made without this repository';
    refuse('StaleLock', `${this.path} ${cause}${this.advice}`, (added ?? sources[0] ?? request).at);
  }

  /** Whether the repositories broke this cycle when the lock was written. */
  breaks({ owner, supplier, kind }: BrokenCycle): boolean {
    const { packages, roots, debs = {}, debRoots = {} } = this.section;
    const key = rootName({ owner, purpose: 'build', placement: '', platform: owner.platforms.build }, this.target);
    const isLocked = Object.values<{ name: string }>(kind === 'deb' ? debs : packages).some(
      ({ name }) => name === supplier.name,
    );
    return isLocked && !own(kind === 'deb' ? debRoots : roots, key)?.fromTree?.includes(supplier.name);
  }

  /** The entry of a Debian root with its own packages, and the packages of all Debian roots. */
  debsOf(request: RootRequest): { locked?: LockedRoot; own: LockedDeb[]; all: LockedDeb[] } {
    const { debs = {}, debRoots = {} } = this.section;
    const locked = own(debRoots, rootName(request, this.target));
    return { locked, own: locked?.packages.map((key) => debs[key] as LockedDeb) ?? [], all: Object.values(debs) };
  }

  /** The locked digest of an image. `reference` is complete, and has no digest. */
  imageDigest(reference: string, written: LocatedString): string {
    return (
      own(this.section.images, reference) ??
      refuse('StaleLock', `${this.path} lacks the image ${quoted(written.value)}${this.advice}`, written)
    );
  }

  /**
   * The packages of a root. If its requests are unchanged, they are the locked ones. Otherwise the root is resolved
   * again from the locked packages.
   */
  rootFor(
    request: RootRequest,
    query: RootQuery,
    candidates: readonly RootPackage[],
    set: IndexSet,
  ): RootPackage[] | Exclude<Answer, { packages: unknown }> {
    const root = own(this.section.roots, rootName(request, this.target));
    const locked = root?.packages.map((key) => this.section.packages[key] as LockedPackage) ?? [];
    if (candidates.length === 0 && !root?.fromTree && root?.requests.join() === query.world.join())
      return locked.map((pkg) => this.fileOf(pkg, request, set));

    // The lock does not know the dependencies that the scan finds in a tree's package. They are looked for among the
    // other roots' packages.
    const isForRoot = ({ location }: LockedPackage): boolean => location.split('/').at(-2) === set.architecture;
    const others = candidates.length > 0 && root ? Object.values(this.section.packages).filter(isForRoot) : [];
    const proposed = new Set(candidates.map(({ entry }) => entry.name));
    const isFromTree = ({ name }: LockedPackage): boolean => proposed.has(name);
    const preferred = locked.filter((pkg) => !isFromTree(pkg));
    // Another release of an offered package is a last resort, and only if this very root was locked with it.
    const lastResorts = [...others.filter((pkg) => !isFromTree(pkg)), ...locked.filter(isFromTree)];
    const repositories = [
      { listing: listingOf(preferred), isPreferred: true },
      { listing: listingOf(lastResorts), isPreferred: false },
    ];
    const world = query.world.map((word) => word.replace(/@[\w.-]+/, ''));
    // Several sets can meet the same requests. An unchanged root keeps the set that was locked, whatever the resolver prefers.
    const isUnchanged =
      root?.requests.join() === query.world.join() && root.fromTree?.join() === [...proposed].sort().join();
    const kept = isUnchanged ? stillNeeded(preferred, world, query.candidates) : [];
    const { table, answers } = answerQueries(
      repositories,
      set.architecture,
      [kept, []].map((pinned) => ({
        ...query,
        world: [...world, ...pinned.map(({ name, version }) => `${name}=${version}`)],
        exactNames: [...(query.exactNames ?? []), ...pinned.map(({ name }) => name)],
        takesAnyProvider: true,
      })),
    );
    const answer = answers.find((one) => 'packages' in one) ?? (answers[1] as Answer);
    if ('cause' in answer) return { ...answer, cause: `${this.path} lacks ${answer.chain.at(-1)}` };
    return answer.packages
      .map((position) => table[position] as Found)
      .map(
        ({ entry }) =>
          candidates.find((candidate) => candidate.entry === entry) ??
          this.fileOf(entry as LockedPackage, request, set),
      );
  }

  private fileOf({ location, sha256, ...entry }: LockedPackage, request: RootRequest, set: IndexSet): RepositoryFile {
    const folder = location.slice(0, location.lastIndexOf('/'));
    const repository =
      set.repositories.find((one) => `${one.location}/${set.architecture}` === folder) ??
      refuse(
        'StaleLock',
        `${this.path} has ${location}, which is in none of the repositories${this.advice}`,
        request.at,
      );
    return { entry, location, sha256, at: repository.at };
  }
}
