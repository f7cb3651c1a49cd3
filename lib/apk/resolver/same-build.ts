// apko prefers a package from the same build as one that it has chosen, so that a program and its libraries match.
import type { Choices } from '../../resolver/problem';
import { type Candidate, UNTAGGED } from './pool';
import type { ApkNeed } from './relations';

const buildOf = ({ entry }: Candidate): string => `${entry.origin ?? entry.name} ${entry.version}`;

/** A cache of the builds that the chosen packages come from. It is extended as the search chooses more packages. */
interface SeenBuilds {
  readonly builds: Set<string>;
  readonly rest: Iterator<Candidate>;
  count: number;
}

const seen = new WeakMap<object, SeenBuilds>();

function buildsOf(chosen: Choices<Candidate, ApkNeed>): ReadonlySet<string> {
  const known = seen.get(chosen) ?? { builds: new Set(), rest: chosen.keys(), count: 0 };
  seen.set(chosen, known);
  for (; known.count < chosen.size; known.count++) known.builds.add(buildOf(known.rest.next().value as Candidate));
  return known.builds;
}

/**
 * Moves the candidates that come from the same build as a chosen package to the front. The tree's packages still stay
 * before those of the repositories, and untagged packages before tagged ones.
 */
export function sameBuildFirst({ candidates }: ApkNeed, chosen: Choices<Candidate, ApkNeed>): readonly Candidate[] {
  const [best] = candidates;
  if (!best || candidates.length === 1) return candidates;
  const builds = buildsOf(chosen);
  const related = candidates.filter(
    (candidate) =>
      candidate.isPreferred === best.isPreferred && candidate.tags.has(UNTAGGED) && builds.has(buildOf(candidate)),
  );
  return related.length > 0 ? [...new Set([...related, ...candidates])] : candidates;
}
