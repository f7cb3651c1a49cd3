import type { Diagnostic } from '../diagnostics/diagnostics';
import type { Catalogs } from '../recipes/catalog';
import { mainOf } from '../recipes/expand/package';
import { type Plan, type PlanRequest, planTarget } from '../recipes/plan/plan';
import { type RootSource, unavailableAmong } from './resolve';
import { parseTarget } from '../recipes/format/target';
import { findPublished } from './published';

/** Plans a target. The repositories can break a cycle only with a package that they have, so they are asked. */
export async function planWithRepositories(
  catalogs: Catalogs,
  request: PlanRequest,
  source: RootSource,
): Promise<Plan> {
  const [asked, unavailable] = [new Set<string>(), new Set<string>()];
  const { product } = parseTarget(request.target ?? '', catalogs.for(request.platforms));
  // These describe the recipes, whether or not they have been built.
  const isAboutRecipes = ['lock', 'sources', 'sbom'].includes(product);
  const published = isAboutRecipes ? undefined : await findPublished(catalogs, request.platforms, source.repositories);
  for (;;) {
    const plan = await planTarget(catalogs, { ...request, unavailable, published });
    // A package can never be built with itself, so for that the repositories are the only choice.
    const suppliers = plan.brokenCycles.flatMap(({ owner, supplier }) =>
      asked.has(supplier.name) || mainOf(owner) === mainOf(supplier) ? [] : [supplier],
    );
    const missing = suppliers.length > 0 ? await unavailableAmong(plan, suppliers, source) : [];
    if (missing.length === 0) return plan;
    for (const { name } of suppliers) asked.add(name);
    for (const name of missing) unavailable.add(name);
  }
}

const MOST_NAMES_SHOWN = 10;

const listed = (names: readonly string[]): string =>
  names.slice(0, MOST_NAMES_SHOWN).join(', ') +
  (names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : '');

/** One note for each package whose root has something from the repositories that the tree could supply. */
export function cycleWarnings({ brokenCycles }: Pick<Plan, 'brokenCycles'>): Diagnostic[] {
  const byOwner = new Map<string, Plan['brokenCycles'][number][]>();
  for (const cycle of brokenCycles)
    (byOwner.get(cycle.owner.name) ?? byOwner.set(cycle.owner.name, []).get(cycle.owner.name))?.push(cycle);
  return Array.from(byOwner, ([owner, cycles]) => ({
    code: 'BrokenCycle',
    message: `to break a cycle, ${owner} is built with the repositories' ${listed(cycles.map(({ supplier }) => supplier.name))}`,
    at: cycles[0]?.need.at,
  }));
}
