import { MOST_STEPS, search } from '../../resolver/search';
import type { Constraint } from '../constraint';
import type { PolicyName } from '../policy';
import { explainDeadEnd, explainPassedOver, type Explanation, startOf } from './explain';
import { lateNeeds } from './late-needs';
import type { Candidate, Pool } from './pool';
import { type ApkConflict, type ApkNeed, Relations } from './relations';
import { sameBuildFirst } from './same-build';

export interface ResolveOptions {
  readonly policy?: PolicyName;
  /** Whether a provider with neither a version nor a priority may be chosen. apko's policy always allows that. */
  readonly takesAnyProvider?: boolean;
  /** A request for a version of one of these names is met only by the package of that name, and not by another provider. */
  readonly exactNames?: readonly string[];
}

/** A message that a better package was not chosen, with the reason. */
export interface Note {
  readonly request: number;
  readonly text: string;
}

/** The chosen packages, or the reason why there are none. `request` is a position in the list of requests. */
export type Resolution =
  | { readonly packages: readonly Candidate[]; readonly notes: readonly Note[] }
  | (Explanation & { readonly request: number });

/**
 * Orders requests from the most specific to the least, so that a general request can be met by a package that a
 * specific one has already brought in.
 */
function compareRequests(a: ApkNeed, b: ApkNeed): number {
  const widthOf = ({ candidates, constraint }: ApkNeed): number =>
    (candidates.some(({ entry }) => entry.name !== candidates[0]?.entry.name) ? 2 : 0) +
    (constraint.version || constraint.tag ? 0 : 1);
  return widthOf(a) - widthOf(b) || (a.constraint.text < b.constraint.text ? -1 : 1);
}

/** Chooses the packages that meet all requests, or says why none do. */
export function resolve(
  pool: Pool,
  world: readonly Constraint[],
  { policy = 'apk', takesAnyProvider = false, exactNames = [] }: ResolveOptions = {},
): Resolution {
  const positionOf = (constraint: Constraint | undefined): number =>
    Math.max(
      0,
      world.findIndex(({ text }) => text === constraint?.text),
    );
  const mistagged = world.find(({ tag }) => tag && !pool.repositories.some((repository) => repository.tag === tag));
  if (mistagged)
    return {
      request: positionOf(mistagged),
      chain: [mistagged.text],
      cause: `no repository has the tag @${mistagged.tag}`,
    };

  const tags = [...new Set(world.flatMap(({ tag, isConflict }) => (tag && !isConflict ? [tag] : [])))].sort();
  const relations = Relations.of(pool, { policy, takesAnyProvider: takesAnyProvider || policy === 'apko', tags });
  const requestFor = (constraint: Constraint): ApkNeed => {
    const need =
      constraint.version && exactNames.includes(constraint.name)
        ? relations.needAmong(
            relations.matching(constraint).filter(({ isOwnName }) => isOwnName),
            constraint,
          )
        : relations.need(constraint);
    return { ...need, isIndependent: policy === 'apko' };
  };
  const requests = world
    .filter(({ isConflict }) => !isConflict)
    .map(requestFor)
    .sort(compareRequests);
  const outcome = search<Candidate, ApkNeed, ApkConflict>({
    requests,
    forbidden: world.filter(({ isConflict }) => isConflict).map((constraint) => relations.conflict(constraint)),
    needsOf: relations.needsOf,
    conflictsOf: relations.conflictsOf,
    claimsOf: relations.claimsOf,
    reorder: policy === 'apko' ? sameBuildFirst : undefined,
    lateNeeds: (chosen) => lateNeeds(relations, requests, chosen),
  });

  if ('gaveUpAt' in outcome) {
    const request = outcome.gaveUpAt[0]?.need.constraint;
    const cause = `the search has found no choice of packages in ${MOST_STEPS.toLocaleString('en-US')} steps, which is its limit; ask for fewer packages, or for exact versions`;
    return { request: positionOf(request), chain: [request?.text ?? ''], cause };
  }
  if ('deadEnd' in outcome) {
    const { start, ...explanation } = explainDeadEnd(outcome.deadEnd, relations);
    return { ...explanation, request: positionOf(start) };
  }
  const { chosen, passedOver } = outcome;
  return {
    packages: [...chosen.keys()],
    notes: passedOver.map((one) => ({
      text: explainPassedOver(one, relations),
      request: positionOf(startOf(one.taken, chosen)),
    })),
  };
}
