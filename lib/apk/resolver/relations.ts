// Translates APK's dependencies, conflicts and provided names into the terms of the resolver.
import type { Claim, Conflict, Need } from '../../resolver/problem';
import { VersionIndex } from '../../resolver/version-index';
import type { Constraint } from '../constraint';
import { POLICIES, type PolicyName } from '../policy';
import { compareVersions, type Version } from '../version';
import { type Candidate, type Offer, type Pool, UNTAGGED } from './pool';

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
  /** Makes no candidate passive. */
  readonly takesAnyProvider: boolean;
  /** The tags that the requests name. Repositories with other tags are out of reach. */
  readonly tags: readonly string[];
}

const NONE: ReadonlySet<Candidate> = new Set();

/** apko takes `1-r0` and `1` for the same version. */
function comparedForm(version: Version, policy: PolicyName): Version {
  const last = version.at(-1);
  return policy === 'apko' && last?.kind === 'release' && Number(last.text) === 0 ? version.slice(0, -1) : version;
}

const offerOf = ({ offers }: Candidate, name: string): Offer => offers.find((offer) => offer.name === name) as Offer;

function remembered<Key, Value>(known: Map<Key, Value>, key: Key, make: () => Value): Value {
  return known.get(key) ?? (known.set(key, make()).get(key) as Value);
}

/**
 * The relations of a pool's packages. Answers are remembered, so roots with the same settings should share one
 * instance.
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

  /** The offers that match a constraint, in any repository. */
  matching(constraint: Constraint): Offer[] {
    return this.pool
      .offersOf(constraint.name)
      .filter((offer) => POLICIES[this.settings.policy].meets(offer, constraint));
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

  /** A need that only these offers can meet. */
  needAmong(all: readonly Offer[], constraint: Constraint): ApkNeed {
    const { policy, takesAnyProvider } = this.settings;
    const offers = all.filter(({ candidate }) => this.isInReach(candidate));
    const isPassive = ({ version, priority }: Offer): boolean => !takesAnyProvider && !version && !priority;
    const tierOf = (offer: Offer): number =>
      (isPassive(offer) ? 4 : 0) +
      (offer.candidate.tags.has(constraint.tag ?? UNTAGGED) ? 0 : 2) +
      (offer.candidate.isPreferred ? 0 : 1);
    const ranked = [...new Set(offers.map(tierOf))]
      .sort()
      .flatMap((tier) => POLICIES[policy].rank(offers.filter((offer) => tierOf(offer) === tier)));
    return {
      constraint,
      candidates: ranked.map(({ candidate }) => candidate),
      passive: new Set(offers.filter(isPassive).map(({ candidate }) => candidate)),
      isDeferred: offers.some((offer) => isPassive(offer) || offer.packageName !== offers[0]?.packageName),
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
      (candidate) => POLICIES[policy].meets(offerOf(candidate, name), constraint),
    );
  }

  private indexOf(constraint: Constraint): VersionIndex<Candidate, Version> | undefined {
    const offers = this.pool.offersOf(constraint.name);
    if (!offers.every(({ version, candidate }) => version && this.isInReach(candidate))) return undefined;
    const items = this.needAmong(offers, constraint).candidates.map((pkg) => ({
      pkg,
      version: comparedForm(offerOf(pkg, constraint.name).version as Version, this.settings.policy),
    }));
    return new VersionIndex(items, compareVersions);
  }

  readonly needsOf = (candidate: Candidate): readonly ApkNeed[] =>
    remembered(this.needLists, candidate, () =>
      candidate.depends.filter(({ isConflict }) => !isConflict).map((constraint) => this.need(constraint)),
    );

  readonly conflictsOf = ({ depends }: Candidate): readonly ApkConflict[] =>
    depends.filter(({ isConflict }) => isConflict).map((constraint) => this.conflict(constraint));

  /** A name with a version has one provider. A name without one can have many. */
  readonly claimsOf = ({ offers }: Candidate): readonly Claim[] =>
    offers.map(({ name, version }) => ({ name, isShared: !version }));
}
