import { type Constraint, constraintInIndex } from '../constraint';
import type { Entry } from '../entry';
import type { Listing } from '../listing';
import type { Provider } from '../policy';
import { versionInIndex } from '../version';

export interface Repository {
  readonly listing: Listing;
  /**
   * The packages of a tagged repository are chosen only for a request with this tag, and for the dependencies of that
   * request.
   */
  readonly tag?: string;
  /** Whether the repository's packages win over those of other repositories, even over newer ones. */
  readonly isPreferred?: boolean;
}

export const UNTAGGED = '';

/** A package that could be installed. */
export interface Candidate {
  readonly entry: Entry;
  /** The position of the first repository that has it. */
  readonly repository: number;
  /** The tags of all repositories that have it. */
  readonly tags: Set<string>;
  readonly isPreferred: boolean;
  readonly depends: readonly Constraint[];
  readonly installIf: readonly Constraint[];
  /** The names that the package provides. Its own name comes first. */
  readonly provisions: readonly Provision[];
}

/** One name that a candidate provides. */
export interface Provision extends Provider {
  readonly name: string;
  readonly candidate: Candidate;
}

/** The allowed forms of a version and a name. Both become part of a file name, and of a request in the lock file. */
const SAFE_VERSION = /^[^\s\p{Cc}/<>=@]+$/u;
const SAFE_NAME = /^[^\s\p{Cc}/<>=~@]+$/u;

/** The candidates of several repositories, for one architecture. Many requests can share it. */
export class Pool {
  private readonly candidates = new Map<Entry | string, Candidate | undefined>();
  private readonly provisions = new Map<string, readonly Provision[]>();
  private readonly watchers = new Map<string, readonly Candidate[]>();
  private readonly constraints = new Map<string, Constraint | undefined>();

  /** A pool with a `base` has the base's repositories first, and reuses the candidates that the base has read. */
  constructor(
    private readonly own: readonly Repository[],
    private readonly architecture: string,
    private readonly base?: Pool,
  ) {}

  get repositories(): readonly Repository[] {
    return [...(this.base?.repositories ?? []), ...this.own];
  }

  provisionsOf(name: string): readonly Provision[] {
    let provisions = this.provisions.get(name);
    if (!provisions) {
      const candidates = this.collect((listing) => listing.providersOf(name));
      const own = candidates.flatMap((candidate) =>
        candidate.provisions.filter((provision) => provision.name === name),
      );
      this.provisions.set(name, (provisions = [...(this.base?.provisionsOf(name) ?? []), ...own]));
    }
    return provisions;
  }

  /** The candidates whose `install_if` has this name. */
  watchersOf(name: string): readonly Candidate[] {
    let watchers = this.watchers.get(name);
    if (!watchers) {
      watchers = [...(this.base?.watchersOf(name) ?? []), ...this.collect((listing) => listing.watchersOf(name))];
      this.watchers.set(name, watchers);
    }
    return watchers;
  }

  /**
   * Collects the candidates for the entries that `find` returns from this pool's own repositories. They are sorted by
   * checksum, so that the order of an index's records never breaks a tie.
   */
  private collect(find: (listing: Listing) => readonly Entry[]): Candidate[] {
    const found = new Set<Candidate>();
    for (const repository of this.own) {
      for (const entry of find(repository.listing)) {
        const key = entry.checksum ? `${entry.checksum} ${entry.name}` : entry;
        if (!this.candidates.has(key)) this.candidates.set(key, this.candidateOf(entry, repository));
        const candidate = this.candidates.get(key);
        candidate?.tags.add(repository.tag ?? UNTAGGED);
        if (candidate) found.add(candidate);
      }
    }
    return [...found].sort(
      ({ entry: a }, { entry: b }) => Number(a.checksum > b.checksum) - Number(a.checksum < b.checksum),
    );
  }

  /**
   * Makes a candidate from an index entry. It returns undefined for an entry that is malformed or for another
   * architecture, because such a package cannot be installed.
   */
  private candidateOf(entry: Entry, source: Repository): Candidate | undefined {
    const parse = (words: readonly string[] = []): (Constraint | undefined)[] =>
      words.map((word) => this.constraints.get(word) ?? this.constraints.set(word, constraintInIndex(word)).get(word));
    const packageVersion = versionInIndex(entry.version);
    const [depends, installIf] = [parse(entry.depends), parse(entry.installIf)];
    const isForUs = [this.architecture, 'noarch', 'all', undefined].includes(entry.architecture);
    if (
      !isForUs ||
      !SAFE_NAME.test(entry.name) ||
      !SAFE_VERSION.test(entry.version) ||
      [...depends, ...installIf].includes(undefined)
    )
      return undefined;
    const repository = this.repositories.indexOf(source);
    const provisions: Provision[] = [];
    const candidate: Candidate = {
      entry,
      repository,
      tags: new Set(),
      isPreferred: source.isPreferred ?? false,
      depends: depends as Constraint[],
      installIf: installIf as Constraint[],
      provisions,
    };
    const [packageName, priority] = [entry.name, entry.priority ?? 0];
    const isMain = (entry.origin ?? packageName) === packageName;
    const named = new Set<string>();
    for (const provision of [{ name: packageName, version: packageVersion }, ...parse(entry.provides)]) {
      if (!provision || named.has(provision.name)) continue;
      const { name, version } = provision;
      named.add(name);
      const isOwnName = name === packageName;
      provisions.push({
        name,
        version,
        candidate,
        packageName,
        packageVersion,
        priority,
        repository,
        isOwnName,
        isMain,
      });
    }
    return candidate;
  }
}
