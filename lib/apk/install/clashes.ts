import { matches, parseConstraint } from '../constraint';
import { parseVersion } from '../version';
import { fieldOf, type Installed } from './database';

/** The priority with which one package replaces another's files, or -1 if it does not. */
function claim(claimant: Installed, other: Installed): number {
  const [name, version] = [fieldOf(other, 'P'), parseVersion(fieldOf(other, 'V') ?? '')];
  const replaces = (fieldOf(claimant, 'r') ?? '').split(' ').map(parseConstraint);
  const isReplaced = replaces.some(
    (constraint) => constraint && constraint.name === name && matches(constraint, version),
  );
  return isReplaced ? Number(fieldOf(claimant, 'q') ?? 0) : -1;
}

/**
 * Decides which of two packages installs a file that both contain. It returns undefined if neither replaces the other
 * and they do not share an origin.
 */
export function winnerOf(earlier: Installed, later: Installed): Installed | undefined {
  const [earlierClaim, laterClaim] = [claim(earlier, later), claim(later, earlier)];
  if (earlierClaim > laterClaim) return earlier;
  const origin = fieldOf(earlier, 'o');
  return laterClaim >= 0 || (origin && origin === fieldOf(later, 'o')) ? later : undefined;
}
