// Turns a target into a plan. The frontend and every command get their plans here.
import { Diagnostics, distinct } from '../lib/diagnostics/diagnostics';
import { publicKeysOf, publishedIn } from '../packaging/format';
import { publishedFormatOf } from '../packaging/formats';
import type { Catalog, Catalogs } from '../recipes/catalog';
import { fullVersionOf, mainOf, type Package } from '../recipes/expand/package';
import type { BuildScope } from '../recipes/format/distribution';
import type { Platform, Platforms } from '../recipes/format/platform';
import { isImageOnly } from '../recipes/format/recipe';
import { buildsFor, checkInputs } from '../recipes/plan/buildable';
import type { Stage } from '../recipes/plan/input';
import { allInputs, rootRequestsOf } from '../recipes/plan/plan';
import { checkStages, withRenderedFiles } from '../recipes/plan/prepare';
import { type Published, publishedFileOf, withoutBuilds } from '../recipes/plan/published';
import { isShipped } from '../recipes/plan/shipped';
import { checkNotWithdrawn } from '../recipes/plan/withdrawn';
import type { RootSource } from '../roots/kind';
import type { Discoveries } from '../roots/discoveries';
import { cycleKey } from '../roots/gather';
import { unbreakableCycles } from '../roots/kinds';
import { placeDiscovered } from './discovered';
import { findPackage } from './find';
import type { TargetPlan } from './product';
import { type StageOptions, StageWalker } from './stages';
import { parseTarget, suffixesFor, type Target } from './target';

export interface PlanRequest extends StageOptions {
  /** The target, as the user wrote it or already parsed. */
  readonly target: string | Target | undefined;
  readonly platforms: Platforms;
  /** The packages of the tree that roots turned out to need after this target was last planned. */
  readonly discoveries?: Discoveries;
}

/** A plan before its files are read and its values checked. After a fault it may have no target. */
export type Outline = Omit<TargetPlan, 'targets' | 'stages' | 'publicKeys' | 'warnings'> & {
  readonly targets: readonly Package[];
  readonly stages: readonly Stage[];
};

/** A plan that may have faults. */
export type Draft = Omit<TargetPlan, 'targets'> & Pick<Outline, 'targets'>;

export function targetOf(catalogs: Catalogs, { target, platforms }: PlanRequest): Target {
  if (typeof target === 'object') return target;
  return parseTarget(target || (catalogs.defaultTarget ?? ''), catalogs.for(platforms));
}

/** The packages that `all` stands for. A melange file is compiled only if one of its packages is among them. */
function namesOfTree(
  catalog: Catalog,
  { product, only }: Target,
  published: Published | undefined,
  diagnostics: Diagnostics,
): string[] {
  const names = catalog.names().sort();
  const isWanted = (name: string): boolean =>
    (only?.has(name) ?? true) && !(product.skipsPublished && published?.files.has(name));
  const wanted = names.filter(isWanted);
  const packages = wanted.length === names.length ? catalog.all() : wanted.flatMap((name) => catalog.get(name) ?? []);
  const isInProduct = (pkg: Package): boolean => {
    if (!product.format || isShipped(pkg)) return true;
    const message = `${pkg.name} is left out of the repository, because it has no "version"; give it one, or say "ship: false"`;
    if (pkg.recipe.ship === undefined && !pkg.parent && !isImageOnly(pkg.recipe))
      diagnostics.warn('NotShipped', message, pkg.at);
    return false;
  };
  const buildable = packages
    .filter((pkg) => diagnostics.attempt(() => buildsFor(pkg)) && isInProduct(pkg))
    .map(({ name }) => name);
  // If every package is published, one published package is used as the target that represents the tree.
  return buildable.length > 0 ? buildable.sort() : [...(published?.files.keys() ?? [])].slice(0, 1);
}

/** Finds the stages of a target and their order. It reads no file, asks no repository, and reports its faults. */
export function outlinePlan(catalogs: Catalogs, request: PlanRequest, diagnostics: Diagnostics): Outline {
  const { platforms } = request;
  const [catalog, target] = [catalogs.for(platforms), targetOf(catalogs, request)];
  const { name, product, isWholeTree } = target;
  const published =
    product.buildsPublished && !isWholeTree
      ? withoutBuilds([catalog.get(name) ?? []].flat(), request.published)
      : request.published;
  const names = isWholeTree ? namesOfTree(catalog, target, published, diagnostics) : [name].filter(Boolean);
  const mention = { what: 'target', suffixes: suffixesFor('package') } as const;
  const targets = names.flatMap((one) => findPackage(catalogs, one, platforms, diagnostics, mention) ?? []);
  // An empty tree is not an error for the products that only commands plan, which have no scopes.
  if (names.length === 0 && (!isWholeTree || product.scopes.length > 0))
    diagnostics.error('UnknownPackage', noTarget(target, catalog.names().sort(), catalog.scope));

  const walker = new StageWalker(catalogs, diagnostics, { ...request, published });
  for (const pkg of targets) walker.add(pkg);
  const [named] = isWholeTree ? [] : targets;
  if (named && walker.isPublished(named))
    diagnostics.warn(
      'Published',
      `${named.name} ${fullVersionOf(named)} is published, so it is not built; to build a change, raise its release`,
      named.at,
    );
  const {
    packaged = [],
    runtimeRoots = new Map(),
    imageRoots,
    testRoots = new Map(),
    breakpoint,
  } = product.needs?.(targets, walker, diagnostics) ?? {};
  for (const pkg of walker.stages.keys()) checkNotWithdrawn(pkg, diagnostics);
  return {
    name,
    product,
    isWholeTree,
    platforms,
    targets,
    published,
    packaged,
    runtimeRoots,
    imageRoots,
    testRoots,
    breakpoint,
    stages: [...walker.stages.values()],
    runtimeInputs: walker.runtimeInputs,
    stagesBehind: walker.stagesBehind,
    treeSupplyOf: walker.roots.treeSupplyOf,
    brokenCycles: walker.roots.brokenCycles,
    distribution: catalogs.distribution,
    pkgfile: catalogs.tree.pkgfile,
  };
}

/**
 * Plans a target on the assumption that repositories' packages can break every dependency cycle. Reports every error
 * that can be found without reading a repository.
 */
export async function draftPlan(catalogs: Catalogs, request: PlanRequest, diagnostics: Diagnostics): Promise<Draft> {
  const { tree } = catalogs;
  const outline = outlinePlan(catalogs, request, diagnostics);
  const { format, keepsOnlyRecords } = outline.product;
  const publicKeys = format && !keepsOnlyRecords ? await publicKeysOf(format, catalogs, diagnostics) : undefined;
  checkInputs(allInputs({ ...outline, stages: [] }), diagnostics);
  checkStages(outline.stages, diagnostics);
  const stages = await withRenderedFiles(catalogs, outline.stages, diagnostics);
  diagnostics.errors.unshift(...catalogs.errors());
  return { ...outline, stages, publicKeys, warnings: distinct([...tree.diagnostics, ...diagnostics.warnings]) };
}

async function faultlessPlan(catalogs: Catalogs, request: PlanRequest): Promise<TargetPlan> {
  const diagnostics = new Diagnostics();
  const plan = await draftPlan(catalogs, request, diagnostics);
  diagnostics.throwErrors();
  return plan as TargetPlan;
}

/**
 * Plans a target, and throws an InputError with all errors. With a `source`, published packages are not built, and the
 * repositories are queried to find out which cycles their packages can break.
 */
export async function planTarget(catalogs: Catalogs, request: PlanRequest, source?: RootSource): Promise<TargetPlan> {
  const { product } = targetOf(catalogs, request);
  let published =
    source && !product.buildsOnly && !('published' in request)
      ? await publishedIn(
          product.format ?? publishedFormatOf(catalogs.distribution),
          catalogs.for(request.platforms),
          source.repositories,
        )
      : request.published;
  const [asked, unbreakable] = [new Set<string>(), new Set<string>()];
  for (;;) {
    const options = { ...request, unbreakable, published };
    let plan = await faultlessPlan(catalogs, options);
    if (source && request.discoveries?.isEmpty === false) {
      const walker = new StageWalker(catalogs, new Diagnostics(), { ...options, published: plan.published });
      const placements = await placeDiscovered(plan, walker, request.discoveries, source);
      plan = await faultlessPlan(catalogs, { ...options, placements });
    }
    // A root can install a package of the tree only in the root's own format, so a candidate that is published in
    // another format must be built.
    const misfits = rootRequestsOf(plan).flatMap(({ kind, candidates }) =>
      kind === published?.format ? [] : candidates.filter((candidate) => publishedFileOf(candidate, plan.published)),
    );
    if (misfits.length > 0) {
      published = withoutBuilds(misfits, published);
      continue;
    }
    // A package can never be built with itself, so only the repositories can supply it to its own build.
    const cycles = plan.brokenCycles.filter(
      (cycle) => !asked.has(cycleKey(cycle)) && mainOf(cycle.owner) !== mainOf(cycle.supplier),
    );
    const missing = source && cycles.length > 0 ? await unbreakableCycles(plan, cycles, source) : [];
    if (missing.length === 0)
      return {
        ...plan,
        survey: source && (await product.survey?.(plan, catalogs.for(request.platforms), source.repositories)),
      };
    for (const cycle of cycles) asked.add(cycleKey(cycle));
    for (const cycle of missing) unbreakable.add(cycleKey(cycle));
  }
}

/** The `context` dependencies of a target. Faults are left for `planTarget` to report. */
export function contextsFed(
  catalogs: Catalogs,
  request: PlanRequest,
): { readonly name: string; readonly platform: Platform }[] {
  return allInputs(outlinePlan(catalogs, request, new Diagnostics()))
    .filter(({ dependency }) => dependency.kind === 'context')
    .map(({ dependency, platform }) => ({ name: dependency.name.value, platform }));
}

const MOST_NAMES_SHOWN = 20;

function noTarget(
  { isWholeTree, product }: Target,
  names: readonly string[],
  { distribution, platforms }: BuildScope,
): string {
  if (isWholeTree)
    return `no package of the tree ${product.format ? 'is shipped and ' : ''}builds for ${distribution.format ? `${distribution.name} on ` : ''}${platforms.target.id}`;
  if (names.length === 0) return 'no --target is given, and the tree has no pkg.yaml that loads';
  const more = names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : '';
  return `no --target is given; name a package of this Pkgfile: ${names.slice(0, MOST_NAMES_SHOWN).join(', ')}${more}`;
}
