import { CAPABILITY, type CompileOptions } from '../compiler/options';
import { uploadsFor } from '../compiler/package-files';
import { storedFolderOf } from '../compiler/prefetch/fetch';
import { type Diagnostic, Diagnostics, distinct } from '../lib/diagnostics/diagnostics';
import type { Attestations, Result } from '../generated/messages';
import { compile, compileWithPackaging, publishedFilesOf } from '../planner/compile';
import { contextsFed, planTarget } from '../planner/plan';
import type { TargetPlan } from '../planner/product';
import { SBOM_FILE, sbomOf } from '../planner/products/sbom';
import { native, type Platform } from '../recipes/format/platform';
import { parseTarget } from '../planner/target';
import { type Plan, rootRequestsOf } from '../recipes/plan/plan';
import { cycleWarnings } from '../planner/cycles';
import type { NamedContexts } from './context/named-contexts';
import { sendWarnings, warnOnce } from './reporting';
import { earlierOutput } from './earlier-output';
import { givenGitSecrets } from './git-secrets';
import type { BuildRequest } from './request';
import { toResult } from './result';
import { Pins } from '../roots/in-daemon/pins';
import { PlanRoots } from '../roots/in-daemon/plan-roots';
import type { RootServices } from '../roots/in-daemon/services';
import { StepRepositories } from '../roots/in-daemon/repositories';
import { TreePackages } from './tree-packages';
import { FailedBuild, Solver } from './solve';
import { askForPrivilege } from './privilege';
import { SourceStores } from './source-stores';
import { buildApart, KEEP_GOING } from './keep-going';
import { storedNames } from '../compiler/source-store';
import { allSteps } from '../recipes/expand/package';

/** A build without a lock file does not load the code for one. */
const loadLocks = (): typeof import('./lock') => require('./lock') as typeof import('./lock');

/**
 * The contexts that replace a stage or an image. These are all contexts that no `context` dependency of the target
 * uses.
 */
function replacementsOf({ options, catalogs, workerPlatform, namedContexts }: BuildRequest): NamedContexts {
  if (namedContexts.isEmpty) return namedContexts;
  const target = options.get('target');
  return namedContexts.without(
    options
      .platforms(workerPlatform)
      .flatMap((platform) => contextsFed(catalogs, { target, platforms: native(platform) })),
  );
}

/** One plan for each platform that is asked for. */
async function planAll(
  { options, catalogs, workerPlatform }: BuildRequest,
  replacements: NamedContexts,
  servicesFor: (platform: Platform) => RootServices,
): Promise<TargetPlan[]> {
  const diagnostics = new Diagnostics();
  const plans: TargetPlan[] = [];
  const isReplaced = (pkg: Plan['targets'][number]): boolean =>
    replacements.find(pkg.name, pkg.platforms.target) !== undefined;
  for (const platform of options.platforms(workerPlatform)) {
    const request = { target: options.get('target'), platforms: native(platform), isReplaced };
    await planTarget(catalogs, request, servicesFor(platform)).then(
      (plan) => plans.push(plan),
      (error: unknown) => diagnostics.record(error),
    );
  }
  diagnostics.throwErrors();
  return plans;
}

/** With `--sbom`, our document is attached. BuildKit then pulls no scanner. */
function attachesSbom({ options }: BuildRequest): boolean {
  const asked = options.get('attest:sbom') ?? options.get('build-arg:BUILDKIT_ATTEST_SBOM');
  return asked !== undefined && !/(^|,)generator=/.test(asked);
}

async function attestation(plan: Plan, solver: Solver): Promise<[string, Attestations]> {
  const { options } = solver;
  const ref = { id: await solver.submit(sbomOf(plan, () => compileWithPackaging(plan, options), options).state) };
  const metadata = { reason: Buffer.from('sbom') };
  return [
    plan.platforms.target.id,
    { attestations: [{ ref, path: SBOM_FILE, predicateType: 'https://spdx.dev/Document', metadata }] },
  ];
}

async function solvePlan(
  plan: TargetPlan,
  roots: PlanRoots,
  solver: Solver,
  wantsToKeepGoing: boolean,
): Promise<{ ref: string; warnings: Diagnostic[] }> {
  const { buildsOnly } = plan.product;
  const keepsGoing = wantsToKeepGoing && !buildsOnly;
  await roots.resolveAll(publishedFilesOf(plan), keepsGoing);
  const tree = new TreePackages(plan, roots, solver);
  try {
    if (keepsGoing) await buildApart(plan, tree);
    await Promise.all((buildsOnly ?? rootRequestsOf)(plan).map(tree.complete));
    return await solver.result((options) => compile(plan, options));
  } catch (error) {
    // The failure is handed back unevaluated, so that the client can open a shell in it. The daemon runs nothing twice.
    if (error instanceof FailedBuild && error.isResult) return { ref: await solver.submit(error.state), warnings: [] };
    throw error instanceof FailedBuild ? error.cause : error;
  }
}

/** Waits for every platform, so that the faults of one do not cut short the others. */
async function allOrFaults<Result>(works: readonly Promise<Result>[], waits: boolean): Promise<Result[]> {
  const diagnostics = new Diagnostics();
  if (waits) await Promise.all(works.map((work) => work.catch((error: unknown) => diagnostics.record(error))));
  diagnostics.throwErrors();
  return Promise.all(works);
}

/** The facts that shape the downloads: the files and secrets that the client has brought, and earlier downloads. */
async function knownSources(
  request: BuildRequest,
  plans: readonly Plan[],
  stores: SourceStores,
  pins: Pins,
): Promise<Pick<CompileOptions, 'storedFile' | 'knownSha256' | 'isUnpackedByDaemon' | 'gitSecrets'>> {
  const steps = plans.flatMap(({ stages }) =>
    stages.flatMap(({ pkg }) => allSteps(pkg).map((step) => ({ pkg, step }))),
  );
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

export async function build(request: BuildRequest): Promise<Result> {
  const { options, capabilities, context, workerPlatform, namedContexts } = request;
  const lockFile = context.lockFile && loadLocks().readLockFile(context.lockFile);
  const { renewsLock } = parseTarget(options.get('target') ?? '', new Set()).product;
  const repositories = new StepRepositories(request);
  const pins = new Pins(request, repositories);
  const stores = new SourceStores(request);
  const warn = warnOnce(request);
  const servicesFor = (platform: Platform): RootServices => ({
    repositories,
    pins,
    retries: request.retries,
    stores,
    warn,
    lock:
      lockFile && !renewsLock
        ? new (loadLocks().LockedPlatform)(lockFile, context.lockFile?.path ?? '', platform)
        : undefined,
  });
  const replacements = replacementsOf(request);
  const plans = await request.gateway.timeline.during('plan', () => planAll(request, replacements, servicesFor));

  const asked = options.build();
  const { allowsPrivilege, warnings: refused } = await askForPrivilege(request, renewsLock ? [] : plans);
  const warnings = distinct([...plans.flatMap((plan) => [...plan.warnings, ...cycleWarnings(plan)]), ...refused]);
  const canLimit = capabilities.has(CAPABILITY.resources);
  if (asked.container?.resources && !canLimit)
    warnings.push({ code: 'IgnoredOption', message: 'this BuildKit is too old for --resource, so no limit applies' });
  await sendWarnings(request, warnings);
  if (plans[0]?.product.renewsLock) return loadLocks().lockResult(request, plans, lockFile, repositories);

  const keepsGoing = options.flag(`build-arg:${KEEP_GOING}`) ?? false;
  const compileOptions = {
    ...asked,
    container: canLimit ? asked.container : { ...asked.container, resources: undefined },
    showPlatform: plans.length > 1,
    packsApart: keepsGoing,
    capabilities,
    workerPlatform,
    namedContext: namedContexts.find,
    replacement: replacements.find,
    ownImage: request.ownImage,
    context: uploadsFor(plans, request.ignored, context.select),
    allowsPrivilege,
    indexFiles: context.withPaths,
    ...(await knownSources(request, plans, stores, pins)),
  };
  const solved = await allOrFaults(
    plans.map(async (plan) => {
      const roots = new PlanRoots(
        plan,
        servicesFor(plan.platforms.target),
        plan.product.needsAllHashes ?? attachesSbom(request),
      );
      const solver = new Solver(
        request,
        { ...compileOptions, earlierOutput: await earlierOutput(request, plan) },
        roots,
        warn,
      );
      const result = await solvePlan(plan, roots, solver, keepsGoing);
      return { ...result, attestations: attachesSbom(request) ? [await attestation(plan, solver)] : [] };
    }),
    keepsGoing,
  );
  await sendWarnings(request, distinct(solved.flatMap((one) => one.warnings)));
  const attestations = Object.fromEntries(solved.flatMap((one) => one.attestations));
  return {
    ...toResult(
      request,
      plans,
      solved.map(({ ref }) => ref),
    ),
    attestations,
  };
}
