// Writes the messages that explain why the resolver could not meet a dependency.
import { chainTo, type DeadEnd } from '../../resolver/dead-end';
import type { Demand } from '../../resolver/problem';
import type { PassedOver } from '../../resolver/search';
import type { Constraint } from '../constraint';
import { labelOf } from '../entry';
import { POLICIES } from '../policy';
import type { SponsorNeed } from './late-needs';
import { type Candidate, type Provision, UNTAGGED } from './pool';
import type { ApkConflict, ApkNeed, Relations } from './relations';

export interface Explanation {
  /**
   * The dependency chain from a request to the failure: the packages along it, and then the constraint that cannot be
   * met.
   */
  readonly chain: readonly string[];
  readonly cause: string;
  /** A name that no repository has, for which the caller may suggest another. */
  readonly unknownName?: string;
}

type ApkDeadEnd = DeadEnd<Candidate, ApkNeed, ApkConflict>;
type ApkDemand = Demand<Candidate, ApkNeed>;

const MOST_LISTED = 5;

const label = ({ entry }: Candidate): string => labelOf(entry);

function listed(candidates: readonly Candidate[]): string {
  const more = candidates.length - MOST_LISTED;
  return candidates.slice(0, MOST_LISTED).map(label).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Finds the request at the start of the dependency chain that brought in a package. */
export function startOf(pkg: Candidate, broughtBy: ApkDeadEnd['broughtBy']): Constraint | undefined {
  const demand = broughtBy.get(pkg);
  return demand && chainTo(demand, broughtBy)[0]?.need.constraint;
}

function onlyTagged({ entry, tags }: Candidate, constraint: Constraint): string {
  const tag = [...tags].find((one) => one !== UNTAGGED);
  return `${labelOf(entry)} is only in a tagged repository; ask for ${constraint.name}@${tag}`;
}

function whyNoCandidate({ owner, need }: ApkDemand, relations: Relations): Omit<Explanation, 'chain'> {
  const { constraint } = need;
  if (owner && 'lacks' in need) {
    if ((need as SponsorNeed).lacks === 'tag') return { cause: onlyTagged(owner, constraint) };
    const providers = listed([...relations.need(constraint).passive]);
    return { cause: `it is provided by ${providers}, with no version or priority; ask for such a package by its name` };
  }
  const [outOfReach] = relations.matching(constraint).filter(({ candidate }) => !relations.isInReach(candidate));
  if (outOfReach) return { cause: onlyTagged(outOfReach.candidate, constraint) };
  const provisions = POLICIES[relations.settings.policy].rank<Provision>(relations.pool.provisionsOf(constraint.name));
  return provisions.length > 0
    ? { cause: `no version fits; the repositories have ${listed(provisions.map(({ candidate }) => candidate))}` }
    : { cause: `no repository has ${constraint.name}`, unknownName: constraint.name };
}

/** Explains a dead end of the search. In the result, `start` is the request at which the dependency chain begins. */
export function explainDeadEnd(
  { demand, exclusion, broughtBy, hadAlternatives }: ApkDeadEnd,
  relations: Relations,
): Explanation & { readonly start?: Constraint } {
  const along = (last: ApkDemand, ...end: string[]): { chain: string[]; start?: Constraint } => {
    const demands = chainTo(last, broughtBy);
    const owners = demands.flatMap(({ owner }) => (owner ? [label(owner)] : []));
    return { chain: [...owners, ...end], start: demands[0]?.need.constraint };
  };
  const { need, owner } = demand;
  const rest = hadAlternatives ? ', and every other choice fails too' : '';
  if (!exclusion) {
    const { cause, unknownName } = whyNoCandidate(demand, relations);
    const unsponsored = 'lacks' in need && owner ? broughtBy.get(owner) : undefined;
    return { ...along(unsponsored ?? demand, need.constraint.text), cause, unknownName };
  }

  const { pkg, other } = exclusion;
  const best = need.candidates.find((one) => (one === pkg || one === other) && !broughtBy.has(one)) as Candidate;
  if ('sharedName' in exclusion) {
    const rival = best === pkg ? exclusion.other : pkg;
    const reason =
      rival.entry.name === best.entry.name ? 'which is needed too' : `as both provide ${exclusion.sharedName}`;
    const cause = `${label(best)} cannot be installed with ${label(rival)}, ${reason}${rest}`;
    return { ...along(demand, need.constraint.text), cause };
  }
  const { text } = exclusion.conflict.constraint;
  if (!other)
    return { ...along(demand, need.constraint.text), cause: `the request ${text} forbids ${label(pkg)}${rest}` };
  const declaring = other === best ? demand : broughtBy.get(other);
  return {
    ...(declaring ? along(declaring, label(other), text) : { chain: [label(other), text] }),
    cause: `it conflicts with ${label(pkg)}, which is needed too${rest}`,
  };
}

export function explainPassedOver(
  { best, taken, deadEnd }: PassedOver<Candidate, ApkNeed, ApkConflict>,
  relations: Relations,
): string {
  const { chain, cause } = explainDeadEnd({ ...deadEnd, hadAlternatives: false }, relations);
  return `${label(best)} is passed over for ${label(taken)} (${chain.join(' -> ')}): ${cause}`;
}
