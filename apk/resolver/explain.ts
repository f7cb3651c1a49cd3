import type { Constraint } from '../constraint';
import { labelOf } from '../entry';
import { accepts, type Choices } from './choices';
import type { Candidate, Offer, Pool } from './pool';

const MOST_LISTED = 5;

function listed(offers: readonly Offer[]): string {
  const labels = [...new Set(offers.map(({ candidate }) => labelOf(candidate.entry)))];
  const more = labels.length > MOST_LISTED ? ` and ${labels.length - MOST_LISTED} more` : '';
  return labels.slice(0, MOST_LISTED).join(', ') + more;
}

export interface Explanation {
  /** The packages through which the trouble is reached, and what the last of them asks for. */
  readonly chain: readonly string[];
  readonly cause: string;
  /** A name that no repository has, which may be misspelt. */
  readonly unknownName?: string;
}

/** Says why a constraint is not met, following dead ends to their cause. */
export function explain(unmet: Constraint, way: readonly Candidate[], choices: Choices, pool: Pool): Explanation {
  for (let constraint = unmet, path = way; ;) {
    const chain = [...path.map(({ entry }) => labelOf(entry)), constraint.text];
    const because = (cause: string): Explanation => ({ chain, cause });
    const offers = choices.ranked(pool.offersOf(constraint.name));
    if (constraint.isConflict) {
      const present = choices.decided.get(constraint.name);
      return because(`it conflicts with ${present ? listed([present]) : constraint.name}, which is needed too`);
    }
    if (offers.length === 0)
      return { ...because(`no repository has ${constraint.name}`), unknownName: constraint.name };
    const fitting = offers.filter((offer) => accepts(constraint, offer));
    const candidate = fitting[0]?.candidate;
    if (!candidate) return because(`no version fits; the repositories have ${listed(offers)}`);

    const label = labelOf(candidate.entry);
    const obstacle = choices.obstacles.get(candidate);
    if (obstacle?.kind === 'rival')
      return because(
        `${label} cannot be installed with ${labelOf(obstacle.rival.entry)}, as both provide ${obstacle.name}`,
      );
    if (obstacle?.kind === 'constraint') {
      const asker = obstacle.of ? labelOf(obstacle.of.entry) : 'the request';
      return because(`${label} is ruled out, because ${asker} has ${obstacle.constraint.text}`);
    }
    if (obstacle && path.includes(candidate)) return because(`${label} is part of a cycle that cannot be met`);
    if (obstacle) [constraint, path] = [obstacle.constraint, [...path, candidate]];
    else if (!choices.hasAllowedTag(candidate))
      return because(
        `${label} is only in a tagged repository; ask for ${candidate.entry.name}@${[...candidate.tags].join('')}`,
      );
    else
      return because(`it is provided by ${listed(fitting)}, with no version or priority; name the one that you want`);
  }
}
