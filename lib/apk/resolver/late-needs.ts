// The rules of APK that depend on the whole set of chosen packages: `install_if`, and the packages that may be
// installed only if another package or a request brings them in. That package or request is called the sponsor.
import { addTo } from '../../io/groups';
import type { Choices, LateNeed } from '../../resolver/problem';
import type { Constraint } from '../constraint';
import { type Candidate, type Provision, UNTAGGED } from './pool';
import type { ApkNeed, Relations } from './relations';

type Chosen = Choices<Candidate, ApkNeed>;
type Late = LateNeed<Candidate, ApkNeed>;

/** The need of a package for a sponsor: the package may be installed only if one of the candidates brings it in. */
export interface SponsorNeed extends ApkNeed {
  readonly lacks: 'tag' | 'name';
}

export function* lateNeeds(relations: Relations, requests: readonly ApkNeed[], chosen: Chosen): Generator<Late> {
  const [size, triggered] = [chosen.size, triggeredNeeds(relations, chosen)];
  yield* triggered;
  // A package that has just been triggered can be a sponsor, so sponsors are looked for only once the set is complete.
  if (chosen.size > size) return;
  const missing = missingSponsor(
    relations,
    requests,
    triggered.map(({ need }) => need),
    chosen,
  );
  if (missing) yield missing;
}

/**
 * Makes an optional need for each package name whose `install_if` conditions are met. The need's owner is a chosen
 * package that meets one of the conditions.
 */
function triggeredNeeds(relations: Relations, chosen: Chosen): Late[] {
  const meeting = (condition: Constraint): Candidate | undefined =>
    relations.conflict(condition).packages.find((candidate) => chosen.has(candidate));
  const watchers = new Set<Candidate>();
  for (const { provisions } of chosen.keys())
    for (const { name } of provisions) for (const watcher of relations.pool.watchersOf(name)) watchers.add(watcher);

  const byName = new Map<string, { owner: Candidate; provisions: Provision[] }>();
  for (const { entry, installIf, provisions } of watchers) {
    const found = installIf.map(meeting);
    const owner = found.find(Boolean);
    if (!owner || installIf.some(({ isConflict }, index) => isConflict === (found[index] !== undefined))) continue;
    byName.set(entry.name, {
      owner,
      provisions: [...(byName.get(entry.name)?.provisions ?? []), provisions[0] as Provision],
    });
  }
  return [...byName]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, { owner, provisions }]) => ({
      owner,
      need: relations.needAmong(provisions, { text: name, name, isConflict: false, operator: '' }),
      isOptional: true,
    }));
}

/**
 * Finds the packages that can be reached from the needs in `starts`, and maps each to its dependents. Only the
 * dependencies of packages that pass `isFollowed` are followed.
 */
function reach(
  relations: Relations,
  starts: readonly ApkNeed[],
  isFollowed: (candidate: Candidate) => boolean,
): Map<Candidate, Candidate[]> {
  const dependents = new Map(
    starts.flatMap((need) => need.candidates).map((one): [Candidate, Candidate[]] => [one, []]),
  );
  for (const owner of dependents.keys())
    for (const needed of isFollowed(owner) ? relations.needsOf(owner).flatMap((need) => need.candidates) : [])
      addTo(dependents, needed, owner);
  return dependents;
}

/**
 * Finds a chosen package that lacks a sponsor. A passive provider (see `ApkNeed.passive`) must also be needed under
 * another of its names. A package of a tagged repository must be needed, directly or indirectly, by a request with that
 * tag.
 */
function missingSponsor(
  relations: Relations,
  requests: readonly ApkNeed[],
  triggered: readonly ApkNeed[],
  chosen: Chosen,
): Late | undefined {
  const isChosen = (candidate: Candidate): boolean => chosen.has(candidate);
  /**
   * Makes the need for a package that brings `owner` in. Its candidates are the next unchosen packages on the
   * dependency paths from `starts` to a package that passes `isGoal`. Every valid solution that contains `owner`
   * contains one of them.
   */
  const needFor = (
    owner: Candidate,
    lacks: SponsorNeed['lacks'],
    starts: readonly ApkNeed[],
    isGoal: (candidate: Candidate) => boolean,
  ): Late => {
    const dependents = reach(relations, starts, () => true);
    const leading = new Set([...dependents.keys()].filter(isGoal));
    for (const candidate of leading) for (const dependent of dependents.get(candidate) ?? []) leading.add(dependent);
    const candidates = [...reach(relations, starts, isChosen).keys()].filter(
      (one) => !isChosen(one) && leading.has(one),
    );
    const { constraint } = chosen.get(owner)?.need as ApkNeed;
    const need: SponsorNeed = { constraint, candidates, passive: new Set(), lacks };
    return { owner, need, isOptional: false };
  };

  for (const [owner, { need }] of chosen) {
    if (need.passive.has(owner) || 'lacks' in need) {
      const names = ({ candidates, passive }: ApkNeed): boolean => candidates.includes(owner) && !passive.has(owner);
      const isSponsor = (other: Candidate): boolean => other !== owner && relations.needsOf(other).some(names);
      const starts = [...requests, ...triggered];
      if (!starts.some(names) && ![...chosen.keys()].some(isSponsor)) return needFor(owner, 'name', starts, isSponsor);
    }
    if (!owner.tags.has(UNTAGGED)) {
      const starts = [...requests.filter(({ constraint: { tag } }) => tag && owner.tags.has(tag)), ...triggered];
      if (!reach(relations, starts, isChosen).has(owner)) return needFor(owner, 'tag', starts, (one) => one === owner);
    }
  }
  return undefined;
}
