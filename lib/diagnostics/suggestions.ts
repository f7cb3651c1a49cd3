import { distance } from 'fastest-levenshtein';

const LONGEST_COMPARED = 200;

/**
 * Returns `; did you mean "x"?` with the candidate that is closest to a misspelt name, or an empty string if no
 * candidate is close.
 */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  if (name.length > LONGEST_COMPARED) return '';
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(name.length / 3)) + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) >= bestDistance) continue;
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best === undefined ? '' : `; did you mean ${JSON.stringify(best)}?`;
}
