// Finds the faults for which a build would refuse to start.
import { pinnedReference } from '../compiler/images';
import { Diagnostics } from '../lib/diagnostics/diagnostics';
import { publicKeysOf } from '../packaging/format';
import { FORMATS, publishedFormatOf } from '../packaging/formats';
import type { Catalogs } from '../recipes/catalog';
import type { Distribution } from '../recipes/format/distribution';
import { isCausedByNoValue } from '../recipes/format/no-value';
import type { Platforms } from '../recipes/format/platform';
import { compilePattern } from '../recipes/format/update';
import { imageOfInput } from '../recipes/plan/input';
import { allInputs } from '../recipes/plan/plan';
import type { PlannedStage } from '../recipes/plan/prepare';
import type { RootSource } from '../roots/kind';
import { kindOf } from '../roots/kinds';
import { isAddress } from '../roots/locations';
import { faultOf, isUnmet } from '../roots/choice';
import { needsBuilds } from '../roots/without-building';
import { partsOfTarget, type TargetPart, withoutPrefix } from './distributions';
import { type Draft, draftPlan, type PlanRequest, planTarget } from './plan';
import { everything } from './products/everything';
import { parseTarget, type Target, wholeTree } from './target';
import { planWithRoots } from './with-roots';

export interface Inspection {
  readonly stages: readonly PlannedStage[];
  readonly diagnostics: Diagnostics;
}

/** The lock file and the repositories to check a tree against. */
export interface InspectionSource extends RootSource {
  /** Whether repositories at HTTP addresses may be queried. */
  readonly mayDownload: boolean;
}

/**
 * Splits a target into one part for every distribution that has the target, although a build of most targets uses only
 * the first. A prefix or `only` selects one distribution. Without a target, every distribution gets a part.
 */
export function partsToInspect<Written extends string | Target | undefined>(
  catalogs: Catalogs,
  written: Written,
  platforms: Platforms,
  only?: Distribution,
): TargetPart<Written>[] {
  if (!written || !catalogs.distribution.format)
    return (only ? [only] : catalogs.distributions).map((one) => ({ catalogs: catalogs.in(one), target: written }));
  const [first] = partsOfTarget(catalogs, written, platforms, only);
  const prefix = typeof written === 'string' ? withoutPrefix(catalogs, written, platforms).prefix : undefined;
  const target: string | Target = first.target;
  const parsed = typeof target === 'string' ? parseTarget(target, first.catalogs.for(platforms)) : target;
  const everywhere: Target = { ...parsed, product: { ...parsed.product, takesAllDistributions: ['package', 'tree'] } };
  return partsOfTarget(catalogs, everywhere, platforms, prefix ?? only).map((part) => ({
    ...part,
    target: first.target,
  }));
}

/** Plans as the frontend does, and looks up every root and every locked image. */
async function checkAgainst(
  source: InspectionSource,
  catalogs: Catalogs,
  request: PlanRequest,
  draft: Draft,
  diagnostics: Diagnostics,
): Promise<void> {
  const lock = draft.product.renewsLock ? undefined : source.lock;
  const inputs = allInputs(draft);
  for (const image of new Set(lock ? inputs.flatMap((input) => imageOfInput(input) ?? []) : []))
    diagnostics.attempt(() => pinnedReference(image, { ...lock?.compileOptions }));

  const roots = inputs.flatMap(({ root }) => root ?? []);
  const isInReach = (location: string): boolean => source.mayDownload || !isAddress(location);
  const format = draft.product.format ?? publishedFormatOf(draft.distribution);
  const published = format && draft.distribution[format.name]?.published;
  const canAskPublished = !published || isInReach(published.value);
  // A tree without distributions or repositories may be checked on its own. A named distribution must be complete.
  const hasSources =
    draft.distribution.format !== undefined || roots.some((root) => kindOf(root).sourcesOf(root).length > 0);
  const canAsk =
    canAskPublished && hasSources && roots.every((root) => kindOf(root).locationsOf(root).every(isInReach));
  const asked = canAskPublished ? request : { ...request, published: undefined };
  if (roots.length === 0) {
    if (published) await planTarget(catalogs, asked, { ...source, lock });
    return;
  }
  if (!(lock ?? canAsk)) return;
  const { plan, choices } = await planWithRoots(catalogs, asked, { ...source, lock });
  for (const [root, choice] of choices) {
    if (!isUnmet(choice)) continue;
    const fault = faultOf(choice);
    const message = `${fault.message}; a build will look for it in the packages of the tree`;
    diagnostics.add([
      needsBuilds(plan, root, choice, { ...source, lock }) ? { ...fault, code: 'UnknownProvider', message } : fault,
    ]);
  }
}

/** Checks one target or, if no target is given, everything that the tree can build. Errors are returned, not thrown. */
export async function inspectTree(
  catalogs: Catalogs,
  platforms: Platforms,
  target: string | undefined,
  source?: InspectionSource,
): Promise<Inspection> {
  const found = new Diagnostics();
  const request = { target: target || wholeTree(everything), platforms };
  const draft = await draftPlan(catalogs, request, found);
  for (const format of target ? [] : Object.values(FORMATS)) await publicKeysOf(format, catalogs, found);
  for (const pattern of draft.stages.flatMap(({ pkg }) => pkg.recipe.update?.patterns ?? []))
    found.attempt(() => compilePattern(pattern));
  if (source && found.errors.length === 0)
    await checkAgainst(source, catalogs, request, draft, found).catch((error: unknown) => found.record(error));
  const diagnostics = new Diagnostics();
  diagnostics.add([...catalogs.errors(), ...catalogs.for(platforms).diagnostics.warnings, ...found.warnings]);
  // Errors caused by an undefined variable are dropped. The variable already has a warning, and a build that passes the
  // argument would not have the error.
  diagnostics.add(found.errors.filter((error) => !isCausedByNoValue(error)));
  return { stages: draft.stages, diagnostics };
}
