// Translates Debian's relations into the terms of the resolver, with apt's order of preference.
import { didYouMean } from '../diagnostics/suggestions';
import { chainTo, type DeadEnd } from '../resolver/dead-end';
import type { Conflict, Need } from '../resolver/problem';
import { MOST_STEPS, search } from '../resolver/search';
import { VersionIndex } from '../resolver/version-index';
import type { DebEntry, DebListing } from './packages';
import { allowsVersion, nameInRelation, providedVersions, parseAlternatives, type Relation } from './relations';
import { compareDebVersions, DEB_VERSION } from './version';

export interface DebRepository {
  readonly listing: DebListing;
  readonly priority: number;
  readonly names: readonly string[];
}

export interface DebCandidate {
  readonly entry: DebEntry;
  /** The position of the first repository that has the package. */
  readonly repository: number;
  priority: number;
  readonly suites: string[];
}

interface DebNeed extends Need<DebCandidate> {
  readonly text: string;
}

interface DebConflict extends Conflict<DebCandidate> {
  readonly text: string;
}

/** The providers of one name. */
interface Providers {
  readonly index: VersionIndex<DebCandidate, string>;
  /** The package's name, if all providers are versions of one package and each has or provides the name only once. */
  readonly soleName?: string;
}

/** The chosen packages, or the request that cannot be met with the chain that leads to the cause. */
export type DebResolution =
  | { readonly packages: readonly DebCandidate[] }
  | { readonly request: string; readonly chain: readonly string[]; readonly cause: string };

/**
 * The package that declares /usr to be merged already. The alternative to it would perform the merge, and needs all of
 * Perl to do so.
 */
const MERGED_USR = 'usr-is-merged';
const MOST_LISTED = 5;

const label = ({ entry }: DebCandidate): string => `${entry.name} ${entry.version}`;
export const allDependsOf = ({ preDepends = [], depends }: DebEntry): string[] => [...preDepends, ...depends];

/** The packages of several repositories, for one architecture. Many requests can share it. */
export class DebPool {
  private readonly candidates = new Map<string, DebCandidate>();
  private readonly providers = new Map<string, readonly DebCandidate[]>();
  private readonly indexes = new Map<string, Providers>();
  private readonly conflicts = new Map<string, readonly DebCandidate[]>();
  private readonly needs = new Map<string, DebNeed>();

  constructor(
    readonly repositories: readonly DebRepository[],
    private readonly architecture: string,
  ) {}

  /** The packages that have or provide a name, best first. */
  providersOf(name: string): readonly DebCandidate[] {
    const known = this.providers.get(name);
    if (known) return known;
    const found = new Set<DebCandidate>();
    for (const [repository, { listing, priority, names }] of this.repositories.entries()) {
      for (const entry of listing.providersOf(name).filter((one) => this.canInstall(one))) {
        const key = `${entry.name} ${entry.version} ${entry.checksum}`;
        const candidate = this.candidates.get(key) ?? { entry, repository, priority, suites: [] };
        candidate.priority = Math.max(candidate.priority, priority);
        candidate.suites.push(...names);
        this.candidates.set(key, candidate);
        found.add(candidate);
      }
    }
    const isOwn = ({ entry }: DebCandidate): number => Number(entry.name === name);
    const weightOf = ({ entry }: DebCandidate): number => (entry.isEssential ? 10 : (entry.priority ?? 0));
    const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);
    // A package's importance is that of its best version, so that its versions stay in their order.
    const byVersion = [...found].sort(
      (a, b) =>
        b.priority - a.priority ||
        compareDebVersions(b.entry.version, a.entry.version) ||
        a.repository - b.repository ||
        byText(a.entry.checksum, b.entry.checksum),
    );
    const best = new Map(byVersion.toReversed().map((candidate) => [candidate.entry.name, candidate]));
    const bestOf = ({ entry }: DebCandidate): DebCandidate => best.get(entry.name) as DebCandidate;
    const sorted = byVersion.sort(
      (a, b) =>
        b.priority - a.priority ||
        isOwn(b) - isOwn(a) ||
        weightOf(bestOf(b)) - weightOf(bestOf(a)) ||
        byText(a.entry.name, b.entry.name),
    );
    this.providers.set(name, sorted);
    return sorted;
  }

  matching(relation: Relation): readonly DebCandidate[] {
    const { name, architecture = 'any', suite, version: bound } = relation;
    if (!['any', 'native', this.architecture].includes(architecture)) return [];
    const { index, soleName } = this.indexOf(name);
    const selected = bound
      ? index.select(
          (version) => compareDebVersions(version, bound),
          (_, version) => allowsVersion(relation, version),
        )
      : this.providersOf(name);
    const fitting = soleName ? selected : [...new Set(selected)];
    return suite ? fitting.filter(({ suites }) => suites.includes(suite)) : fitting;
  }

  /** The packages that an entry of Conflicts or Breaks rules out. A package's other versions are never among them. */
  conflicting(text: string, declaring: string): readonly DebCandidate[] {
    const key = `${declaring} ${text}`;
    const soleName = this.soleNameIn(text);
    const packages =
      this.conflicts.get(key) ??
      (soleName && soleName !== declaring
        ? this.matchingAny(text)
        : this.matchingAny(text).filter((other) => other.entry.name !== declaring));
    this.conflicts.set(key, packages);
    return packages;
  }

  need(text: string): DebNeed {
    const known = this.needs.get(text);
    if (known) return known;
    const all = this.matchingAny(text);
    const areReleases = this.soleNameIn(text) !== undefined;
    // A later alternative from a suite of normal priority is preferred to an earlier alternative from backports.
    const candidates = areReleases
      ? all
      : all.toSorted((a, b) => Math.min(b.priority, 500) - Math.min(a.priority, 500));
    const need = {
      text,
      candidates,
      isDeferred: !areReleases && candidates.some(({ entry }) => entry.name !== candidates[0]?.entry.name),
    };
    this.needs.set(text, need);
    return need;
  }

  private matchingAny(text: string): readonly DebCandidate[] {
    const lists = (parseAlternatives(text) ?? []).map((relation) => this.matching(relation));
    return lists.length === 1 ? (lists[0] ?? []) : [...new Set(lists.flat())];
  }

  /**
   * The package's name, if all providers for a relation are versions of one package. Callers can then skip sorting and
   * filtering the candidates, of which there may be thousands.
   */
  private soleNameIn(text: string): string | undefined {
    return text.includes('|') ? undefined : this.indexOf(nameInRelation(text)).soleName;
  }

  private indexOf(name: string): Providers {
    const known = this.indexes.get(name);
    if (known) return known;
    const all = this.providersOf(name);
    const provisions = all.flatMap((pkg) => providedVersions(pkg.entry, name).map((version) => ({ pkg, version })));
    const first = all[0]?.entry.name;
    const areReleases = provisions.length === all.length && all.every(({ entry }) => entry.name === first);
    const providers = {
      index: new VersionIndex(provisions, compareDebVersions),
      soleName: areReleases ? first : undefined,
    };
    this.indexes.set(name, providers);
    return providers;
  }

  /** Whether an index entry can be installed. An entry that is malformed or is for another architecture cannot. */
  private canInstall(entry: DebEntry): boolean {
    const isForUs = [this.architecture, 'all', undefined].includes(entry.architecture);
    return (
      isForUs &&
      /^[a-z\d][a-z\d+.-]*$/.test(entry.name) &&
      DEB_VERSION.test(entry.version) &&
      (entry.conflicts ?? []).every(parseAlternatives)
    );
  }
}

function whyNoCandidate({ text }: DebNeed, pool: DebPool): string {
  const names = (parseAlternatives(text) ?? []).map(({ name }) => name);
  const others = names.flatMap((name) => pool.providersOf(name));
  if (others.length > 0)
    return `no version fits; the repositories have ${others.slice(0, MOST_LISTED).map(label).join(', ')}`;
  return `no repository has ${names.join(' or ') || text}${didYouMean(
    names[0] ?? '',
    pool.repositories.flatMap(({ listing }) => [...listing.names()]),
  )}`;
}

function explain(
  { demand, exclusion, broughtBy, hadAlternatives }: DeadEnd<DebCandidate, DebNeed, DebConflict>,
  pool: DebPool,
): DebResolution {
  const demands = chainTo(demand, broughtBy);
  const chain = [...demands.flatMap(({ owner }) => (owner ? label(owner) : [])), demand.need.text];
  const request = demands[0]?.need.text ?? '';
  if (!exclusion) return { request, chain, cause: whyNoCandidate(demand.need, pool) };
  const [one, other] = [exclusion.other ?? exclusion.pkg, exclusion.pkg].map(label);
  const clash =
    'sharedName' in exclusion
      ? `both ${one} and ${other} are needed`
      : `${one} conflicts with ${exclusion.conflict.text}, and so with ${other}`;
  return { request, chain, cause: clash + (hadAlternatives ? ', and every other choice fails too' : '') };
}

/**
 * Chooses the essential packages, the requested packages and their transitive dependencies. Recommends are not
 * followed.
 */
export function resolveDebs(pool: DebPool, world: readonly string[], withoutEssential = false): DebResolution {
  const usual = withoutEssential ? [] : pool.repositories.filter(({ priority }) => priority >= 500);
  const essential = [...new Set(usual.flatMap(({ listing }) => listing.essentialNames()))]
    .filter((name) => pool.providersOf(name)[0]?.entry.isEssential)
    .sort();
  const wantsMergedUsr = essential.some((name) =>
    allDependsOf((pool.providersOf(name)[0] as DebCandidate).entry).some((text) => text.includes(MERGED_USR)),
  );
  const base = [...essential, ...(wantsMergedUsr && pool.providersOf(MERGED_USR).length > 0 ? [MERGED_USR] : [])];
  // As in apt, a request for a real package is not met by another that provides its name.
  const requestFor = (text: string): DebNeed => {
    const need = pool.need(text);
    const own = text.includes('|') ? [] : need.candidates.filter(({ entry }) => entry.name === nameInRelation(text));
    return own.length > 0 ? { text, candidates: own } : need;
  };
  const requests = [...new Set([...world.toSorted(), ...base])]
    .map(requestFor)
    .sort((a, b) => Number(a.isDeferred ?? false) - Number(b.isDeferred ?? false));
  const outcome = search<DebCandidate, DebNeed, DebConflict>({
    requests,
    forbidden: [],
    needsOf: ({ entry }) => allDependsOf(entry).map((text) => pool.need(text)),
    conflictsOf: ({ entry }) =>
      (entry.conflicts ?? []).map((text) => ({ text, packages: pool.conflicting(text, entry.name) })),
    claimsOf: ({ entry }) => [{ name: entry.name, isShared: false }],
  });
  if ('deadEnd' in outcome) return explain(outcome.deadEnd, pool);
  if ('chosen' in outcome) return { packages: [...outcome.chosen.keys()] };
  const request = outcome.gaveUpAt[0]?.need.text ?? '';
  return {
    request,
    chain: [request],
    cause: `the search has found no choice of packages in ${MOST_STEPS.toLocaleString('en-US')} steps, which is its limit`,
  };
}
