// Plans a target for each platform and distribution, and creates the objects that build each plan.
import { CAPABILITY, type CompileOptions } from '../compiler/options';
import { folderUploads } from '../compiler/folder-sources';
import { uploadsFor } from '../compiler/package-files';
import { storedFolderOf } from '../compiler/prefetch/fetch';
import { storedNames } from '../compiler/source-store';
import { type Diagnostic, Diagnostics, InputError } from '../lib/diagnostics/diagnostics';
import { publishedFilesOf } from '../planner/compile';
import { cycleWarnings } from '../planner/cycles';
import {
  joinFindings,
  namingDistribution,
  partsByFormat,
  partsOfTarget,
  type TargetPart,
} from '../planner/distributions';
import { contextsFed, planTarget, type PlanRequest } from '../planner/plan';
import { withNoarchOnce } from '../planner/platform-groups';
import type { TargetPlan } from '../planner/product';
import { allSteps } from '../recipes/expand/package';
import type { Distribution } from '../recipes/format/distribution';
import { native, type Platform, type Platforms } from '../recipes/format/platform';
import { packagesWithWork, type Plan, rootRequestsOf } from '../recipes/plan/plan';
import { allBeforeNewPlan, unlessOutgrown } from '../roots/discoveries';
import type { Pins } from '../roots/in-daemon/pins';
import { PlanRoots } from '../roots/in-daemon/plan-roots';
import type { RootServices } from '../roots/in-daemon/services';
import type { NamedContexts } from './context/named-contexts';
import { earlierOutput } from './earlier-output';
import { findEmulators } from './emulators';
import { givenGitSecrets } from './git-secrets';
import { askForPrivilege } from './privilege';
import type { BuildRequest } from './request';
import { Solver } from './solve';
import type { SourceStores } from './source-stores';
import { TreePackages } from './tree-packages';

/** One plan, with the objects that choose its roots and solve its graphs. */
export interface Builder {
  readonly plan: TargetPlan;
  /** The folder of the output in which the plan's result goes, if it needs one. */
  readonly folder?: string;
  readonly roots: PlanRoots;
  readonly solver: Solver;
  readonly tree: TreePackages;
}

export interface BuildSettings {
  readonly target: PlanRequest['target'];
  /** The one distribution to build for, if the target is parsed already and so has no prefix. */
  readonly only?: Distribution;
  /** The services that all platforms share. */
  readonly services: RootServices & { readonly stores: SourceStores };
  readonly lockFor: (scope: { distribution: Distribution; target: Platform }) => RootServices['lock'];
  /** Whether the other packages are still built after one package has failed. */
  readonly keepsGoing: boolean;
  /** Whether files of the build context are hashed too, as for an SBOM. */
  readonly needsAllHashes: boolean;
}

type PlatformPart = TargetPart & { readonly platforms: Platforms };

/**
 * The contexts that replace a stage or an image. These are all contexts that no `context` dependency of the target
 * uses.
 */
function replacementsOf({ namedContexts }: BuildRequest, parts: readonly PlatformPart[]): NamedContexts {
  if (namedContexts.isEmpty) return namedContexts;
  return namedContexts.without(parts.flatMap((part) => contextsFed(part.catalogs, part)));
}

/** Plans the target for each platform and distribution, and throws the errors of all plans together. */
async function planAll(
  parts: readonly PlatformPart[],
  replacements: NamedContexts,
  { services, lockFor }: BuildSettings,
): Promise<TargetPlan[]> {
  const isReplaced = (pkg: Plan['targets'][number]): boolean =>
    replacements.find(pkg.name, pkg.platforms.target) !== undefined;
  const plan = async ({
    catalogs,
    target,
    platforms,
  }: PlatformPart): Promise<{ plan?: TargetPlan; faults: Diagnostic[] }> => {
    const request = { target, platforms, isReplaced, discoveries: services.discoveries };
    const lock = lockFor({ distribution: catalogs.distribution, target: platforms.target });
    const diagnostics = new Diagnostics();
    const made = await planTarget(catalogs, request, { ...services, lock }).catch(
      (error: unknown) => void diagnostics.record(error),
    );
    return { plan: made, faults: diagnostics.errors };
  };
  const outcomes = await Promise.all(parts.map(plan));
  const faults = joinFindings(
    parts.map(({ catalogs }, index) => [catalogs.distribution, outcomes[index]?.faults ?? []]),
  );
  if (faults.length > 0) throw new InputError(faults);
  return withNoarchOnce(outcomes.flatMap((outcome) => outcome.plan ?? []));
}

/**
 * Gathers the options that decide how sources are fetched: the stored files and git secrets that the client provides,
 * and the records of earlier downloads.
 */
async function knownSources(
  request: BuildRequest,
  plans: readonly Plan[],
  stores: SourceStores,
  pins: Pins,
): Promise<Pick<CompileOptions, 'storedFile' | 'knownSha256' | 'isUnpackedByDaemon' | 'gitSecrets'>> {
  const steps = plans.flatMap(packagesWithWork).flatMap((pkg) => allSteps(pkg).map((step) => ({ pkg, step })));
  const sources = steps.flatMap(({ step }) => step.sources);
  const folders = steps.flatMap(({ pkg, step }) => step.prefetch.map(({ tool }) => storedFolderOf(pkg, tool)));
  await stores.lookFor([...sources.flatMap(storedNames), ...folders]);
  const needsPins = sources.some((source) => source.kind === 'file' && (source.isKeptAsSent || !source.sha256));
  const fromServers = sources.filter((source) => !storedNames(source).some((name) => stores.storedFile(name)));
  const [known, gitSecrets] = await Promise.all([
    needsPins ? pins.prefetch() : undefined,
    givenGitSecrets(request, fromServers),
  ]);
  return {
    storedFile: stores.storedFile,
    knownSha256: (sha512) => known?.get(sha512),
    isUnpackedByDaemon: (pin) => known?.has(pin) ?? false,
    gitSecrets,
  };
}

async function openBuilders(request: BuildRequest, settings: BuildSettings): Promise<Builder[]> {
  const { options, capabilities, context, workerPlatform, namedContexts } = request;
  const { stores, pins, warn } = settings.services;
  const parts = options
    .platforms(workerPlatform)
    .map(native)
    .flatMap((platforms) =>
      partsOfTarget(request.catalogs, settings.target, platforms, settings.only).flatMap((part) =>
        partsByFormat({ ...part, platforms }, platforms),
      ),
    );
  const replacements = replacementsOf(request, parts);
  const plans = await request.gateway.timeline.during('plan', () => planAll(parts, replacements, settings));

  const asked = options.build();
  const { allowsPrivilege, warnings: refused } = await askForPrivilege(request, plans);
  const { warnings: skipped, ...emulators } = await findEmulators(request, plans);
  const warnings = [...plans.flatMap((plan) => [...plan.warnings, ...cycleWarnings(plan)]), ...refused, ...skipped];
  const canLimit = capabilities.has(CAPABILITY.resources);
  if (asked.container?.resources && !canLimit)
    warnings.push({ code: 'IgnoredOption', message: 'this BuildKit is too old for --resource, so no limit applies' });
  const lockOf = ({ distribution, platforms }: Plan): RootServices['lock'] =>
    settings.lockFor({ distribution, target: platforms.target });
  for (const plan of plans.filter((one) => lockOf(one)?.lacksSourcesOf('deb'))) {
    const message = `the lock file does not say which suites its Debian packages are from, so a change of suite goes unnoticed; renew it with \`pkgsmith lock\``;
    warnings.push({ code: 'IncompleteLock', message, at: plan.distribution.deb?.repositories[0]?.at });
  }
  await warn(warnings);

  const compileOptions = {
    ...asked,
    container: canLimit ? asked.container : { ...asked.container, resources: undefined },
    showPlatform: options.platforms(workerPlatform).length > 1,
    fileTime: request.fileTime,
    packsApart: settings.keepsGoing,
    capabilities,
    workerPlatform,
    namedContext: namedContexts.find,
    replacement: replacements.find,
    ownImage: request.ownImage,
    context: uploadsFor(plans, request.ignored, context.select),
    folder: folderUploads(context.pkgfile.path, request.ignored, context.select),
    mirrors: request.retries.mirrors,
    allowsPrivilege,
    ...emulators,
    indexFiles: context.withPaths,
    ...(await knownSources(request, plans, stores, pins)),
  };
  const builderOf = async (plan: TargetPlan, index: number): Promise<Builder> => {
    const services = { ...settings.services, lock: lockOf(plan) };
    const roots = new PlanRoots(plan, services, plan.product.needsAllHashes ?? settings.needsAllHashes);
    const solver = new Solver(
      request,
      { ...compileOptions, earlierOutput: await earlierOutput(request, plan) },
      roots,
      warn,
    );
    return { plan, folder: parts[index]?.folder, roots, solver, tree: new TreePackages(plan, roots, solver, services) };
  };
  return Promise.all(plans.map(builderOf));
}

/**
 * Resolves each root from the declared dependencies. If the plan exists only to search the tree for the provider of a
 * name, this also runs the search, and throws PlanOutgrown so that the target is planned again.
 */
async function chooseRoots({ plan, roots, tree }: Builder, { services, keepsGoing }: BuildSettings): Promise<void> {
  const searching = rootRequestsOf(plan).filter((root) => services.discoveries.searchIn(root));
  await roots.chooseAll(publishedFilesOf(plan), searching.length > 0 || (keepsGoing && !plan.product.buildsOnly));
  await allBeforeNewPlan(searching.map(tree.complete));
}

/**
 * Runs `work` for each platform and distribution. If a root turns out to need a package that its plan lacks, everything
 * is planned again. The daemon keeps every finished step, so no step runs twice.
 */
export async function withBuilders<Result>(
  request: BuildRequest,
  settings: BuildSettings,
  work: (builder: Builder, all: readonly Builder[]) => Promise<Result>,
): Promise<Result[]> {
  for (;;) {
    const works = (await openBuilders(request, settings)).map(async (builder, _, all) => {
      const working = chooseRoots(builder, settings).then(() => work(builder, all));
      return namingDistribution(builder.plan.distribution, working);
    });
    const results = await allOrFaults(works, settings.keepsGoing).catch(unlessOutgrown);
    if (results) return results;
  }
}

/**
 * Waits for the work of all plans. With `waits`, an input error in one plan does not interrupt the others, and the
 * errors are thrown together at the end.
 */
async function allOrFaults<Result>(works: readonly Promise<Result>[], waits: boolean): Promise<Result[]> {
  const diagnostics = new Diagnostics();
  if (waits) await allBeforeNewPlan(works.map((work) => work.catch((error: unknown) => diagnostics.record(error))));
  diagnostics.throwErrors();
  return allBeforeNewPlan(works);
}
