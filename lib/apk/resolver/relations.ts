// Translates APK's dependencies, conflicts and provided names into the terms of the resolver.
import type { Claim, Conflict, Need } from '../../resolver/problem';
import { VersionIndex } from '../../resolver/version-index';
import type { Constraint } from '../constraint';
import { POLICIES, type PolicyName } from '../policy';
import { compareVersions, type Version } from '../version';
import { type Candidate, type Provision, type Pool, UNTAGGED } from './pool';

export interface ApkNeed extends Need<Candidate> {
  readonly constraint: Constraint;
  /**
   * The candidates that provide the name with neither a version nor a priority. apk never chooses one of these, but
   * accepts one that is installed for another reason.
   */
  readonly passive: ReadonlySet<Candidate>;
}

export interface ApkConflict extends Conflict<Candidate> {
  readonly constraint: Constraint;
}

export interface RelationSettings {
  readonly policy: PolicyName;
  /**
   * Whether a provider with neither a version nor a priority may be chosen like any other. No candidate is then
   * `passive`.
   */
  readonly takesAnyProvider: boolean;
  /** The repository tags that the requests name. Packages cannot be chosen from repositories with other tags. */
  readonly tags: readonly string[];
}

const NONE: ReadonlySet<Candidate> = new Set();

/** Normalizes a version for comparison. apko treats `1-r0` and `1` as the same version. */
function comparedForm(version: Version, policy: PolicyName): Version {
  const last = version.at(-1);
  return policy === 'apko' && last?.kind === 'release' && Number(last.text) === 0 ? version.slice(0, -1) : version;
}

const provisionOf = ({ provisions }: Candidate, name: string): Provision =>
  provisions.find((provision) => provision.name === name) as Provision;

function remembered<Key, Value>(known: Map<Key, Value>, key: Key, make: () => Value): Value {
  return known.get(key) ?? (known.set(key, make()).get(key) as Value);
}

/**
 * The dependencies, conflicts and provided names of a pool's packages. Results are cached, so roots with the same
 * settings should share one instance.
 */
export class Relations {
  private static readonly shared = new WeakMap<Pool, Map<string, Relations>>();
  private readonly needs = new Map<string, ApkNeed>();
  private readonly conflicts = new Map<string, ApkConflict>();
  private readonly releases = new Map<string, VersionIndex<Candidate, Version> | undefined>();
  private readonly needLists = new Map<Candidate, readonly ApkNeed[]>();

  private constructor(
    readonly pool: Pool,
    readonly settings: RelationSettings,
  ) {}

  static of(pool: Pool, settings: RelationSettings): Relations {
    const known = this.shared.get(pool) ?? new Map<string, Relations>();
    this.shared.set(pool, known);
    return remembered(known, JSON.stringify(settings), () => new Relations(pool, settings));
  }

  /** The provided names that match a constraint, in any repository. */
  matching(constraint: Constraint): Provision[] {
    return this.pool
      .provisionsOf(constraint.name)
      .filter((provision) => POLICIES[this.settings.policy].meets(provision, constraint));
  }

  isInReach({ tags }: Candidate): boolean {
    return tags.has(UNTAGGED) || this.settings.tags.some((tag) => tags.has(tag));
  }

  need(constraint: Constraint): ApkNeed {
    return remembered(this.needs, constraint.text, () => {
      const candidates = this.releasesFor(constraint);
      if (!candidates) return this.needAmong(this.matching(constraint), constraint);
      const first = candidates[0]?.entry.name;
      return {
        constraint,
        candidates,
        passive: NONE,
        isDeferred: candidates.some(({ entry }) => entry.name !== first),
      };
    });
  }

  /** Makes a need whose candidates are limited to the given providers, ranked best first. */
  needAmong(all: readonly Provision[], constraint: Constraint): ApkNeed {
    const { policy, takesAnyProvider } = this.settings;
    const provisions = all.filter(({ candidate }) => this.isInReach(candidate));
    const isPassive = ({ version, priority }: Provision): boolean => !takesAnyProvider && !version && !priority;
    const tierOf = (provision: Provision): number =>
      (isPassive(provision) ? 4 : 0) +
      (provision.candidate.tags.has(constraint.tag ?? UNTAGGED) ? 0 : 2) +
      (provision.candidate.isPreferred ? 0 : 1);
    const ranked = [...new Set(provisions.map(tierOf))]
      .sort()
      .flatMap((tier) => POLICIES[policy].rank(provisions.filter((provision) => tierOf(provision) === tier)));
    return {
      constraint,
      candidates: ranked.map(({ candidate }) => candidate),
      passive: new Set(provisions.filter(isPassive).map(({ candidate }) => candidate)),
      isDeferred: provisions.some(
        (provision) => isPassive(provision) || provision.packageName !== provisions[0]?.packageName,
      ),
    };
  }

  conflict(constraint: Constraint): ApkConflict {
    return remembered(this.conflicts, constraint.text, () => ({
      constraint,
      packages: this.releasesFor(constraint) ?? this.matching(constraint).map(({ candidate }) => candidate),
    }));
  }

  /**
   * Finds the candidates that satisfy a version constraint, best first, by binary search. It returns undefined unless
   * every provider of the name has a version and passes `isInReach`, because otherwise a subset of the providers may
   * rank differently from the full list.
   */
  private releasesFor(constraint: Constraint): Candidate[] | undefined {
    const { policy } = this.settings;
    const { name, tag = UNTAGGED, operator, version } = constraint;
    if (!version) return undefined;
    const key = `${name}@${tag}`;
    if (!this.releases.has(key)) this.releases.set(key, this.indexOf(constraint));
    const bound = comparedForm(version, policy);
    return this.releases.get(key)?.select(
      (one) => compareVersions(one, bound, operator.includes('~')),
      (candidate) => POLICIES[policy].meets(provisionOf(candidate, name), constraint),
    );
  }

  private indexOf(constraint: Constraint): VersionIndex<Candidate, Version> | undefined {
    const provisions = this.pool.provisionsOf(constraint.name);
    if (!provisions.every(({ version, candidate }) => version && this.isInReach(candidate))) return undefined;
    const items = this.needAmong(provisions, constraint).candidates.map((pkg) => ({
      pkg,
      version: comparedForm(provisionOf(pkg, constraint.name).version as Version, this.settings.policy),
    }));
    return new VersionIndex(items, compareVersions);
  }

  readonly needsOf = (candidate: Candidate): readonly ApkNeed[] =>
    remembered(this.needLists, candidate, () =>
      candidate.depends.filter(({ isConflict }) => !isConflict).map((constraint) => this.need(constraint)),
    );

  readonly conflictsOf = ({ depends }: Candidate): readonly ApkConflict[] =>
    depends.filter(({ isConflict }) => isConflict).map((constraint) => this.conflict(constraint));

  /**
   * The names that a candidate occupies in a root. A name that is provided with a version can have only one provider
   * there, and a name without a version can have many.
   */
  readonly claimsOf = ({ provisions }: Candidate): readonly Claim[] =>
    provisions.map(({ name, version }) => ({ name, isShared: !version }));
}
