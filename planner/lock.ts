// Renews the lock file, for the command and for the target all/lock.
import { type Diagnostic, Diagnostics } from '../lib/diagnostics/diagnostics';
import { publishedIn } from '../packaging/format';
import { publishedFormatOf } from '../packaging/formats';
import type { Catalogs } from '../recipes/catalog';
import { mainOf, type Package } from '../recipes/expand/package';
import { WORKER } from '../recipes/format/cross';
import type { BuildScope, Distribution } from '../recipes/format/distribution';
import { ROOT_KIND_NAMES } from '../recipes/format/format-names';
import { packageArchitecture, parsePlatform, type Platforms } from '../recipes/format/platform';
import type { RootRequest } from '../recipes/plan/input';
import { type Choice, chosenOf, isUnmet, refuseUnmet } from '../roots/choice';
import { rootKey } from '../roots/discoveries';
import { kindOf } from '../roots/kinds';
import { type KnownScans, LockedPlatform, ownValue } from '../roots/lock/locked';
import { type ChosenRoots, lockImages, lockRoots, type LockSources } from '../roots/lock/renew';
import { NO_SCANS, scanIn, scanKey } from '../roots/lock/scans';
import type { LockFile, LockSection } from '../roots/lock/schema';
import { needsBuilds } from '../roots/without-building';
import { joinFindings, namingDistribution, partsOfTarget } from './distributions';
import { lock as lockProduct } from './products/lock';
import { wholeTree } from './target';
import { planWithRoots } from './with-roots';

export interface Renewal {
  readonly catalogs: Catalogs;
  /** The one distribution to renew. By default all are renewed. */
  readonly only?: Distribution;
  readonly earlier: LockFile | undefined;
  readonly sources: LockSources;
}

const treePackagesIn = (choice: Choice): Package[] =>
  isUnmet(choice) ? [] : choice.packages.flatMap((item) => ('pkg' in item ? item.pkg : []));

/**
 * Chooses the packages of every root as if no package were published, because a later build may have to build any of
 * them. If a root cannot be resolved that way, published releases are allowed to meet its needs, as they are in a build
 * after a soname has changed.
 */
async function chooseAll(
  { catalogs, sources }: Renewal,
  platforms: Platforms,
  scans: KnownScans,
  lock?: LockedPlatform,
): Promise<ChosenRoots> {
  const [request, source] = [
    { target: wholeTree(lockProduct), platforms },
    { ...sources, lock },
  ];
  const roots = lock ? undefined : await planWithRoots(catalogs, request, source, scans);
  if (roots && ![...roots.choices.values()].some(isUnmet)) return roots;
  const found = await publishedIn(
    publishedFormatOf(catalogs.distribution),
    catalogs.for(platforms),
    sources.repositories,
  );
  if (roots && !found?.exists) return roots;
  return planWithRoots(catalogs, { ...request, published: found && { ...found, files: new Map() } }, source, scans);
}

/**
 * Keeps only the scans for roots that cannot be resolved correctly from a lock made without scans. Most trees need
 * none, so `pkgsmith lock` and the target all/lock write the same file for them.
 */
async function scansThatMatter(
  renewal: Renewal,
  platforms: Platforms,
  scans: KnownScans,
  earlier: LockSection[],
): Promise<KnownScans> {
  const [{ target }, { distribution }] = [platforms, renewal.catalogs];
  const plain = {
    images: {},
    ...(await lockRoots([await chooseAll(renewal, platforms, NO_SCANS)], NO_SCANS, earlier, renewal.sources)),
  };
  earlier.push(plain);
  const lock = new LockedPlatform({ [distribution.name]: { [packageArchitecture(target)]: plain } }, '', {
    distribution,
    target,
  });
  const [free, locked] = [await chooseAll(renewal, platforms, scans), await chooseAll(renewal, platforms, scans, lock)];
  const isServed = ([request, choice]: [RootRequest, Choice]): boolean =>
    !isUnmet(choice) && request.candidates.length === (lock.rootOf(request)?.fromTree?.length ?? 0);
  const served = new Set([...locked.choices].filter(isServed).map(([request]) => rootKey(request)));
  const kept = ROOT_KIND_NAMES.map((kind) => {
    const roots = [...free.choices].filter(([request]) => request.kind === kind && !served.has(rootKey(request)));
    const keys = roots
      .flatMap(([{ candidates }, choice]) => [...candidates, ...treePackagesIn(choice)])
      .map((pkg) => scanKey(pkg, target));
    return [kind, Object.fromEntries(Object.entries(scans[kind] ?? {}).filter(([key]) => keys.includes(key)))] as const;
  });
  return Object.fromEntries(kept);
}

/**
 * Warns of unscanned packages of the tree whose libraries the lock may lack. A package that is built only in roots of
 * the kind that installs it needs no warning, because it links to packages of its build root, which are locked.
 */
function unknownNeeds({ plan, choices }: ChosenRoots, scans: KnownScans): Diagnostic[] {
  const inputsOf = new Map(plan.stages.map(({ pkg, inputs }) => [pkg, inputs]));
  return [...choices].flatMap(([{ kind, owner }, choice]) =>
    (kindOf({ kind, owner }).locking ? treePackagesIn(choice) : [])
      .filter((pkg) => {
        const main = mainOf(pkg);
        const hasOtherTools = main.rootKind !== kind || inputsOf.get(main)?.some(({ root }) => root?.kind !== kind);
        return main.steps.length > 0 && hasOtherTools && !scanIn(scans, kind, scanKey(pkg, plan.platforms.target));
      })
      .map(({ name, at }): Diagnostic => {
        const message = `only a build shows which libraries ${name} needs in a root; if the lock lacks them, renew it with the target all/lock`;
        return { code: 'IncompleteLock', message, at };
      }),
  );
}

/** The platforms of builders that every lock file serves, so that the file is the same whichever machine writes it. */
const USUAL_WORKERS = ['linux/amd64', 'linux/arm64'];

/**
 * Chooses the roots that builders of other platforms need for recipes with `buildPlatform: worker`. A builder for which
 * the tree cannot be built adds to `warnings`.
 */
async function rootsOfOtherWorkers(
  renewal: Renewal,
  { plan }: ChosenRoots,
  scans: KnownScans,
  warnings: Diagnostic[],
): Promise<ChosenRoots[]> {
  const at = plan.stages.map(({ pkg }) => pkg.recipe.buildPlatform).find((written) => written?.value === WORKER)?.at;
  const all: ChosenRoots[] = [];
  for (const id of at ? USUAL_WORKERS.filter((one) => one !== renewal.catalogs.worker.id) : []) {
    const catalogs = renewal.catalogs.onWorker(parsePlatform(id));
    const diagnostics = new Diagnostics();
    try {
      const roots = await chooseAll({ ...renewal, catalogs }, plan.platforms, scans);
      all.push(roots);
      refuseUnmet(roots.choices.values());
    } catch (error) {
      diagnostics.record(error);
    }
    for (const fault of diagnostics.errors.slice(0, 1)) {
      const message = `the lock file does not let a builder on ${id} build everything for ${plan.platforms.target.id}: ${fault.message}`;
      warnings.push({ code: 'IncompleteLock', message, at: fault.at ?? at });
    }
  }
  return all;
}

export interface Renewed {
  readonly lock: LockFile;
  readonly warnings: readonly Diagnostic[];
}

/**
 * Renews the lock's section for one distribution and platform. `fresh` has the scans of packages that have just been
 * built. Without it, only the scans in the earlier lock are used.
 */
async function renewSection(
  renewal: Renewal,
  platforms: Platforms,
  fresh: KnownScans | undefined,
): Promise<{ section: LockSection; warnings: Diagnostic[] }> {
  const { catalogs, earlier = {}, sources } = renewal;
  const sections = Object.values(earlier).flatMap((ofDistribution) => Object.values(ofDistribution));
  const recorded = new LockedPlatform(earlier, '', { distribution: catalogs.distribution, target: platforms.target })
    .scans;
  const all = Object.fromEntries(ROOT_KIND_NAMES.map((kind) => [kind, { ...recorded[kind], ...fresh?.[kind] }]));
  const hasScans = Object.values(all).some((ofKind) => Object.keys(ofKind).length > 0);
  const scans = fresh && hasScans ? await scansThatMatter(renewal, platforms, all, sections) : all;

  const roots = await chooseAll(renewal, platforms, scans);
  const advice =
    '; if a package of the tree provides it or no longer needs it, only a build can tell, so use the target all/lock';
  refuseUnmet(
    Array.from(roots.choices, ([request, choice]) =>
      !fresh && needsBuilds(roots.plan, request, choice, sources) ? { ...choice, advice } : choice,
    ),
  );
  const warnings = [...roots.choices.values()].flatMap((choice) => chosenOf(choice).warnings);
  const others = await rootsOfOtherWorkers(renewal, roots, scans, warnings);
  const [images, rest] = await Promise.all([
    lockImages(
      [roots, ...others].map(({ plan }) => plan),
      sources,
    ),
    lockRoots([roots, ...others], scans, sections, sources),
  ]);
  return { section: { images, ...rest }, warnings: fresh ? warnings : [...warnings, ...unknownNeeds(roots, scans)] };
}

/**
 * Locks the newest version of every image and package for these platforms. The sections of other architectures stay
 * unchanged, and the sections of distributions that the Pkgfile no longer has are dropped.
 */
export async function renewLock(
  renewal: Renewal,
  allPlatforms: readonly Platforms[],
  scansFor?: (scope: BuildScope) => KnownScans,
): Promise<Renewed> {
  const { catalogs, earlier, only } = renewal;
  const lock = new Map(catalogs.distributions.map(({ name }) => [name, { ...ownValue(earlier, name) }]));
  const found: [Distribution, Diagnostic[]][] = [];
  for (const platforms of allPlatforms) {
    for (const part of partsOfTarget(catalogs, wholeTree(lockProduct), platforms, only)) {
      const { distribution } = part.catalogs;
      const renewing = renewSection(
        { ...renewal, catalogs: part.catalogs },
        platforms,
        scansFor?.({ distribution, platforms }),
      );
      const { section, warnings } = await namingDistribution(distribution, renewing);
      lock.set(distribution.name, { ...lock.get(distribution.name), [packageArchitecture(platforms.target)]: section });
      found.push([distribution, warnings]);
    }
  }
  return {
    lock: Object.fromEntries([...lock].filter(([, sections]) => Object.keys(sections).length > 0)),
    warnings: joinFindings(found),
  };
}
