import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import { addTo } from '../lib/io/groups';
import type { Plan } from '../recipes/plan/plan';

const MOST_NAMES_SHOWN = 10;

const listed = (names: readonly string[]): string =>
  names.slice(0, MOST_NAMES_SHOWN).join(', ') +
  (names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : '');

/**
 * Returns one warning for each package that, to break a cycle, is built with a repository's package instead of the
 * tree's own.
 */
export function cycleWarnings({ brokenCycles }: Pick<Plan, 'brokenCycles'>): Diagnostic[] {
  const byOwner = new Map<string, Plan['brokenCycles'][number][]>();
  for (const cycle of brokenCycles) addTo(byOwner, cycle.owner.name, cycle);
  return Array.from(byOwner, ([owner, cycles]) => ({
    code: 'BrokenCycle',
    message: `to break a cycle, ${owner} is built with the repositories' ${listed(cycles.map(({ supplier }) => supplier.name))}`,
    at: cycles[0]?.need.at,
  }));
}
