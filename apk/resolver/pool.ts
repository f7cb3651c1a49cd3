import { type Constraint, parseConstraint } from '../constraint';
import type { Entry } from '../entry';
import type { Listing } from '../listing';
import { parseVersion, type Version } from '../version';

export interface Repository {
  readonly listing: Listing;
  /** Its packages are chosen only for a request with this tag, and for what that needs. */
  readonly tag?: string;
  /** Its packages win over those of other repositories, even over newer ones. */
  readonly isPreferred?: boolean;
}

/** A package that could be installed. */
export interface Candidate {
  readonly entry: Entry;
  /** The position of the first repository that has it. */
  readonly repository: number;
  /** The tags of all repositories that have it. No tag is the empty one. */
  readonly tags: Set<string>;
  readonly isPreferred: boolean;
  readonly depends: readonly Constraint[];
  readonly installIf: readonly Constraint[];
  /** Its own name comes first. */
  readonly offers: readonly Offer[];
}

/** One name that a candidate answers to. */
export interface Offer {
  readonly name: string;
  readonly version?: Version;
  readonly candidate: Candidate;
}

const SAFE_NAME = /^[^\s\p{Cc}/<>=~@]+$/u;

/** The candidates of several repositories, for one architecture. Many requests can share it. */
export class Pool {
  private readonly candidates = new Map<Entry | string, Candidate | undefined>();
  private readonly offers = new Map<string, readonly Offer[]>();
  private readonly constraints = new Map<string, Constraint | undefined>();
  private readonly neighbours = new Map<string, readonly string[]>();

  constructor(
    readonly repositories: readonly Repository[],
    private readonly architecture: string,
  ) {}

  offersOf(name: string): readonly Offer[] {
    let offers = this.offers.get(name);
    if (!offers) {
      const candidates = this.collect((listing) => listing.providersOf(name));
      offers = candidates.flatMap((candidate) => candidate.offers.filter((offer) => offer.name === name));
      this.offers.set(name, offers);
    }
    return offers;
  }

  watchersOf(name: string): Candidate[] {
    return this.collect((listing) => listing.watchersOf(name));
  }

  /** The names that any provider of this one depends on or conflicts with. */
  dependencyNames(name: string): readonly string[] {
    let names = this.neighbours.get(name);
    if (!names) {
      const all = this.offersOf(name).flatMap(({ candidate }) =>
        candidate.depends.map((constraint) => constraint.name),
      );
      this.neighbours.set(name, (names = [...new Set(all)]));
    }
    return names;
  }

  private collect(find: (listing: Listing) => readonly Entry[]): Candidate[] {
    const found = new Set<Candidate>();
    for (const [position, { listing, tag = '' }] of this.repositories.entries()) {
      for (const entry of find(listing)) {
        const key = entry.checksum ? `${entry.checksum} ${entry.name}` : entry;
        if (!this.candidates.has(key)) this.candidates.set(key, this.candidateOf(entry, position));
        const candidate = this.candidates.get(key);
        candidate?.tags.add(tag);
        if (candidate) found.add(candidate);
      }
    }
    return [...found];
  }

  /** An entry that is malformed or for another architecture cannot be installed, and is left out. */
  private candidateOf(entry: Entry, repository: number): Candidate | undefined {
    const parse = (words: readonly string[] = []): (Constraint | undefined)[] =>
      words.map((word) => this.constraints.get(word) ?? this.constraints.set(word, parseConstraint(word)).get(word));
    const version = parseVersion(entry.version);
    const [depends, installIf] = [parse(entry.depends), parse(entry.installIf)];
    const isForUs = [this.architecture, 'noarch', 'all', undefined].includes(entry.architecture);
    if (!version || !isForUs || !SAFE_NAME.test(entry.name) || [...depends, ...installIf].includes(undefined))
      return undefined;
    const offers: Offer[] = [];
    const candidate: Candidate = {
      entry,
      repository,
      tags: new Set(),
      isPreferred: this.repositories[repository]?.isPreferred ?? false,
      depends: depends as Constraint[],
      installIf: installIf as Constraint[],
      offers,
    };
    for (const offer of [{ name: entry.name, version }, ...parse(entry.provides)])
      if (offer && !offers.some(({ name }) => name === offer.name))
        offers.push({ name: offer.name, version: offer.version, candidate });
    return candidate;
  }
}
