// Narrows down the candidates for each wanted name, and decides the names one by one. Like apk, it never takes a
// decision back. So it fails on some requests that have a solution, and gives apk's answer on the others.
import { type Constraint, matches } from '../constraint';
import { compareVersions } from '../version';
import { survey, type Survey } from './decision-order';
import type { Candidate, Offer, Pool } from './pool';

/** Why a candidate can no longer be installed. */
export type Obstacle =
  | { readonly kind: 'constraint'; readonly constraint: Constraint; readonly of?: Candidate }
  | { readonly kind: 'dependency'; readonly constraint: Constraint }
  | { readonly kind: 'rival'; readonly name: string; readonly rival: Candidate };

/** Whether a constraint can live with what is installed under its name. `owner` may conflict with its own names. */
export function accepts(constraint: Constraint, offer: Offer | undefined, owner?: Candidate): boolean {
  if (!constraint.isConflict) return offer !== undefined && matches(constraint, offer.version);
  return !offer || offer.candidate === owner || !matches(constraint, offer.version);
}

export class Choices {
  /** A name maps to undefined if it was decided that nothing provides it. */
  readonly decided = new Map<string, Offer | undefined>();
  readonly obstacles = new Map<Candidate, Obstacle>();
  /** The offers that were taken though they had an obstacle or the wrong tag, or clashed with an earlier one. */
  readonly faulty = new Set<Candidate>();
  /** The packages that came in through their `install_if`. */
  readonly triggered = new Set<Candidate>();
  private readonly wanted = new Set<string>();
  private readonly open = new Set<string>();
  /** Open names for which a candidate may be taken. They are decided before the others. */
  private readonly ready = new Set<string>();
  /** Open names with one candidate, on which nothing undecided could put a constraint. They are decided first. */
  private readonly forced = new Set<string>();
  private readonly toNarrow = new Set<string>();
  /** The names for which a dependency has lost a candidate. Only their candidates are checked for dead ends. */
  private readonly shaken = new Set<string>();
  private readonly allowedTags = new Map<Candidate, Set<string>>();
  private readonly requestedTags = new Map<Candidate, string>();
  private readonly survey: Survey;

  /** With `takesAnyProvider`, a name is given a provider even if that has neither a version for it nor a priority. */
  constructor(
    private readonly pool: Pool,
    world: readonly Constraint[],
    private readonly takesAnyProvider: boolean,
  ) {
    this.survey = survey(pool, world);
    for (const constraint of world) this.impose(constraint);
    for (let name = this.nextName(); name !== undefined; name = this.nextName()) this.decide(name);
  }

  hasAllowedTag(candidate: Candidate): boolean {
    return [...candidate.tags].some((tag) => tag === '' || this.allowedTags.get(candidate)?.has(tag));
  }

  /** The best first. */
  ranked(offers: readonly Offer[]): Offer[] {
    return offers.toSorted((a, b) => this.compare(b, a));
  }

  private nextName(): string | undefined {
    for (const name of this.toNarrow) {
      this.toNarrow.delete(name);
      if (!this.decided.has(name)) this.narrow(name);
    }
    const rankOf = (name: string): number => this.survey.ranks.get(name) ?? 0;
    const [forced] = this.forced;
    const names = [...(this.ready.size > 0 ? this.ready : this.open)];
    return forced ?? names.reduce<string | undefined>((a, b) => (a && rankOf(a) > rankOf(b) ? a : b), undefined);
  }

  private viable(name: string): Offer[] {
    return this.pool.offersOf(name).filter(({ candidate }) => !this.obstacles.has(candidate));
  }

  private want(name: string): void {
    if (this.wanted.has(name)) return;
    this.wanted.add(name);
    this.alertWatchers(name);
    this.toNarrow.add(name);
    if (!this.decided.has(name)) this.open.add(name);
  }

  private allowTags(candidate: Candidate, tags: Iterable<string> = []): void {
    for (const tag of tags) this.allowedTags.set(candidate, (this.allowedTags.get(candidate) ?? new Set()).add(tag));
  }

  /** `owner` is the package that has the constraint. A request has none. */
  private impose(constraint: Constraint, owner?: Candidate): void {
    if (!constraint.isConflict) this.want(constraint.name);
    for (const offer of this.pool.offersOf(constraint.name)) {
      const { candidate } = offer;
      if (!accepts(constraint, offer, owner)) {
        if (!this.obstacles.has(candidate)) this.ruleOut(candidate, { kind: 'constraint', constraint, of: owner });
      } else if (owner) this.allowTags(candidate, this.allowedTags.get(owner));
      else {
        this.allowTags(candidate, constraint.tag ? [constraint.tag] : []);
        this.requestedTags.set(candidate, constraint.tag ?? '');
      }
    }
  }

  private ruleOut(candidate: Candidate, obstacle: Obstacle): void {
    if (!this.obstacles.has(candidate)) this.obstacles.set(candidate, obstacle);
    for (const { name } of candidate.offers) {
      this.shakeDependents(name);
      this.alertWatchers(name);
    }
  }

  private shakeDependents(name: string): void {
    for (const dependent of this.survey.dependents.get(name) ?? []) {
      this.shaken.add(dependent);
      if (this.wanted.has(dependent)) this.toNarrow.add(dependent);
    }
  }

  /** Has the packages looked at again whose `install_if` has this name. */
  private alertWatchers(name: string): void {
    for (const watcher of this.pool.watchersOf(name))
      for (const offer of watcher.offers) if (this.survey.ranks.has(offer.name)) this.toNarrow.add(offer.name);
  }

  private canBeMet(constraint: Constraint, owner: Candidate): boolean {
    const { name } = constraint;
    if (this.decided.has(name)) return accepts(constraint, this.decided.get(name), owner);
    if (constraint.isConflict && !this.wanted.has(name)) return true;
    const offers = this.pool.offersOf(name);
    return offers.some((offer) => !this.obstacles.has(offer.candidate) && accepts(constraint, offer, owner));
  }

  /** Drops a name's dead ends, and then acts on whatever holds for all the candidates that are left. */
  private narrow(name: string): void {
    for (const { candidate } of this.shaken.delete(name) ? this.viable(name) : []) {
      const constraint = candidate.depends.find((dependency) => !this.canBeMet(dependency, candidate));
      if (constraint) this.ruleOut(candidate, { kind: 'dependency', constraint });
    }
    const viable = this.viable(name);
    for (const { candidate } of viable) this.trigger(candidate);
    this.classify(name, viable);
    const [first, ...others] = viable.map(({ candidate }) => candidate);
    if (first && this.wanted.has(name)) this.actOnCommonGround(name, first, others);
  }

  private classify(name: string, viable: readonly Offer[]): void {
    const isWanted = this.wanted.has(name);
    if (viable.some((offer) => this.triggered.has(offer.candidate) || (isWanted && this.mayTake(offer)))) {
      this.open.add(name);
      this.ready.add(name);
    } else {
      this.ready.delete(name);
    }
    const hasNoChoice = viable.length === 1 && viable.every(({ candidate }) => this.hasAllowedTag(candidate));
    const isLeftAlone = (this.survey.dependents.get(name) ?? []).every((other) => this.decided.has(other));
    if (isWanted && this.ready.has(name) && hasNoChoice && isLeftAlone) this.forced.add(name);
  }

  private actOnCommonGround(name: string, first: Candidate, others: readonly Candidate[]): void {
    for (const constraint of first.depends) {
      const isNeededBy = ({ depends }: Candidate): boolean =>
        depends.some((other) => other.name === constraint.name && !other.isConflict);
      if (constraint.isConflict) continue;
      if (others.length === 0) this.impose(constraint, first);
      else if (!this.wanted.has(constraint.name) && others.every(isNeededBy)) {
        this.want(constraint.name);
        for (const { candidate } of this.pool.offersOf(constraint.name))
          this.allowTags(candidate, this.allowedTags.get(first));
      }
    }

    // If every candidate also brings another name, then that name's other providers would clash with the winner.
    for (const { name: brought } of first.offers) {
      if (brought === name) continue;
      const offers = [first, ...others].map((candidate) => candidate.offers.find((offer) => offer.name === brought));
      if (offers.includes(undefined)) continue;
      const mayBeShared = (brought === first.entry.name ? this.viable(name) : offers).some((offer) => !offer?.version);
      for (const { candidate } of this.viable(brought)) {
        if (candidate.offers.some((offer) => offer.name === name || (mayBeShared && !offer.version))) continue;
        this.ruleOut(candidate, { kind: 'rival', name: brought, rival: first });
      }
    }
  }

  /** apk picks a provider of a bare name only if that has a priority, or is wanted under its own name. */
  private mayTake({ name, version, candidate }: Offer): boolean {
    const isCalledFor =
      this.triggered.has(candidate) && !this.obstacles.has(candidate) && this.hasAllowedTag(candidate);
    if (!this.wanted.has(name) && !isCalledFor) return false;
    const { priority, name: ownName } = candidate.entry;
    return this.takesAnyProvider || version !== undefined || Boolean(priority) || this.wanted.has(ownName);
  }

  /** Positive if `a` is the better offer of a name. */
  private compare(a: Offer, b: Offer): number {
    const by = (score: (candidate: Candidate) => boolean | number): number =>
      Number(score(a.candidate)) - Number(score(b.candidate));
    const byVersion = (first?: Offer, second?: Offer): number =>
      first?.version && second?.version
        ? compareVersions(first.version, second.version)
        : Number(!second?.version) - Number(!first?.version);
    const isOnePackage = a.candidate.entry.name === b.candidate.entry.name;
    return (
      by((candidate) => !this.obstacles.has(candidate)) ||
      by((candidate) => this.hasAllowedTag(candidate)) ||
      by((candidate) => candidate.tags.has(this.requestedTags.get(candidate) ?? '')) ||
      by((candidate) => candidate.isPreferred) ||
      byVersion(a, b) ||
      (isOnePackage ? byVersion(a.candidate.offers[0], b.candidate.offers[0]) : 0) ||
      by(({ entry }) => entry.priority ?? 0) ||
      by(({ repository }) => -repository)
    );
  }

  private decide(name: string): void {
    const offers = this.pool.offersOf(name).filter((offer) => this.mayTake(offer));
    const best = offers.reduce<Offer | undefined>((a, b) => (!a || this.compare(b, a) > 0 ? b : a), undefined);
    if (!best) return this.assign(name, undefined);
    const { candidate } = best;
    if (this.obstacles.has(candidate) || !this.hasAllowedTag(candidate)) this.faulty.add(candidate);
    for (const offer of candidate.offers) this.assign(offer.name, offer);
    for (const constraint of candidate.depends) this.impose(constraint, candidate);
  }

  /** Any number of packages may provide a name without a version. With one, a provider must be alone. */
  private assign(name: string, offer: Offer | undefined): void {
    const canShare = (other: Offer): boolean => !offer?.version && !other.version;
    if (this.decided.has(name)) {
      const earlier = this.decided.get(name);
      if (!offer || (earlier ? canShare(earlier) : !offer.version)) return;
      this.faulty.add(offer.candidate);
      if (earlier) this.ruleOut(offer.candidate, { kind: 'rival', name, rival: earlier.candidate });
      return;
    }
    this.decided.set(name, offer);
    for (const names of [this.open, this.ready, this.forced]) names.delete(name);
    for (const other of offer ? this.pool.offersOf(name) : []) {
      if (offer && other.candidate !== offer.candidate && !canShare(other))
        this.ruleOut(other.candidate, { kind: 'rival', name, rival: offer.candidate });
    }
    this.shakeDependents(name);
    this.alertWatchers(name);
  }

  private trigger(watcher: Candidate): void {
    const causes = watcher.installIf.map(({ name }) => this.decided.get(name));
    if (causes.length === 0 || !watcher.installIf.every((condition, at) => accepts(condition, causes[at]))) return;
    this.triggered.add(watcher);
    for (const cause of causes) this.allowTags(watcher, cause && this.allowedTags.get(cause.candidate));
  }
}
