import { finish } from '../compiler/finish';
import { built } from '../compiler/follow-ups';
import type { CompiledStages } from '../compiler/stages';
import { SBOM_FILE } from '../lib/spdx/document';
import { groupBy } from '../lib/io/groups';
import type { Attestations, Result } from '../generated/messages';
import { SCRATCH, type State } from '../llb/state';
import type { Platforms } from '../packaging/index-steps';
import { compile, compileUnconcluded, compileWithPackaging, concluded, type Unconcluded } from '../planner/compile';
import { joinFindings, joinResults, withoutPrefix } from '../planner/distributions';
import { byIndex } from '../planner/platform-groups';
import type { TargetPlan } from '../planner/product';
import { loadContents } from '../planner/products/image';
import { sbomOf } from '../planner/products/sbom';
import { parseTarget } from '../planner/target';
import { native } from '../recipes/format/platform';
import { rootRequestsOf } from '../recipes/plan/plan';
import { allBeforeNewPlan, Discoveries } from '../roots/discoveries';
import { Pins } from '../roots/in-daemon/pins';
import { StepReader } from '../roots/in-daemon/reader';
import { type Builder, type BuildSettings, withBuilders } from './builders';
import { buildApart, KEEP_GOING } from './keep-going';
import { sendWarnings, warnOnce } from './reporting';
import type { BuildRequest } from './request';
import { toResult } from './result';
import { FailedBuild, type Solved, type Solver } from './solve';
import { SourceStores } from './source-stores';

/** Loads the code for lock files on demand, so that a build without a lock file does not load it. */
const loadLocks = (): typeof import('./lock') => require('./lock') as typeof import('./lock');

/**
 * Whether to attach pkgsmith's own SBOM, which `--sbom` asks for unless it names a generator. BuildKit then pulls no
 * scanner image.
 */
function attachesSbom({ options }: BuildRequest): boolean {
  const asked = options.get('attest:sbom') ?? options.get('build-arg:BUILDKIT_ATTEST_SBOM');
  return asked !== undefined && !/(^|,)generator=/.test(asked);
}

/** The SBOM of an image says what is in it. For any other result, the SBOM says what has gone into it. */
async function attestation(
  plan: TargetPlan,
  result: State,
  solver: Solver,
): Promise<NonNullable<Attestations['attestations']>[number]> {
  const { options } = solver;
  const [stages, parts] = [
    (): CompiledStages => compileWithPackaging(plan, options),
    plan.product.partsOfImage?.(plan),
  ];
  const document = parts
    ? loadContents().sbomOfImage(result, parts, plan, stages())
    : sbomOf(plan, stages, options).state;
  const ref = { id: await solver.submit(document) };
  return {
    ref,
    path: SBOM_FILE,
    predicateType: 'https://spdx.dev/Document',
    metadata: { reason: Buffer.from('sbom') },
  };
}

/** A plan's result. With `records`, the index that it shares with other platforms is still to be added. */
type Outcome = Solved & { readonly records?: State; readonly hasFailed?: boolean };

async function orFailedGraph(solver: Solver, solve: () => Promise<Outcome>): Promise<Outcome> {
  try {
    return await solve();
  } catch (error) {
    // The failed graph is returned unevaluated, so that the client runs into the failure itself and can open a shell
    // there. The daemon runs nothing twice.
    if (error instanceof FailedBuild && error.isResult)
      return { state: error.state, ref: await solver.submit(error.state), warnings: [], hasFailed: true };
    throw error instanceof FailedBuild ? error.cause : error;
  }
}

function solvePlan(
  { plan, roots, solver, tree }: Builder,
  keepsGoing: boolean,
  sharesIndex: boolean,
): Promise<Outcome> {
  const { buildsOnly } = plan.product;
  return orFailedGraph(solver, async () => {
    if (keepsGoing && !buildsOnly) await buildApart(plan, tree);
    await allBeforeNewPlan((buildsOnly ?? rootRequestsOf)(plan).map(tree.complete));
    await roots.settleTheRest();
    if (!sharesIndex) return solver.result((options) => compile(plan, options));
    let own: Unconcluded | undefined;
    const solved = await solver.result((options) => (own = compileUnconcluded(plan, options)));
    return { ...solved, records: own?.records };
  });
}

/** Lays one index of the packages of all platforms over the result of each. */
function withSharedIndex<Part extends Builder & Outcome>(group: readonly [Part, ...Part[]]): Promise<Part[]> {
  if (group.length === 1 || group.some(({ hasFailed }) => hasFailed)) return Promise.resolve([...group]);
  const [{ solver }] = group;
  const platforms = group.map(({ plan, records = SCRATCH }) => ({ plan, records })) as unknown as Platforms;
  return Promise.all(
    group.map(async (part) => {
      const outcome = await orFailedGraph(solver, () =>
        solver.result((options) => concluded(finish(built(part.state), options), part.plan, platforms, options)),
      );
      return { ...part, ...outcome, warnings: [...part.warnings, ...outcome.warnings] };
    }),
  );
}

export async function build(request: BuildRequest): Promise<Result> {
  const { options, context, retries } = request;
  const lockFile = context.lockFile && loadLocks().readLockFile(context.lockFile);
  const repositories = new StepReader(request);
  const services = {
    repositories,
    retries,
    pins: new Pins(request, repositories),
    stores: new SourceStores(request),
    discoveries: new Discoveries(),
    warn: warnOnce(request),
  };
  const target = options.get('target');
  if (target?.endsWith('all/lock')) {
    const { target: plain, prefix } = withoutPrefix(request.catalogs, target, native(request.workerPlatform));
    if (parseTarget(plain, new Set()).product.renewsLock)
      return loadLocks().lockResult(request, lockFile, services, prefix);
  }

  const settings: BuildSettings = {
    target,
    services,
    lockFor: (scope) => lockFile && new (loadLocks().LockedPlatform)(lockFile, context.lockFile?.path ?? '', scope),
    keepsGoing: options.flag(`build-arg:${KEEP_GOING}`) ?? false,
    needsAllHashes: attachesSbom(request),
  };
  const ofPlans = await withBuilders(request, settings, async (builder, all) => {
    const { plan, solver } = builder;
    const sharesIndex = byIndex(all, (one) => one.plan).some((group) => group.length > 1 && group.includes(builder));
    const result = await solvePlan(builder, settings.keepsGoing, sharesIndex);
    return {
      ...result,
      ...builder,
      attestations: attachesSbom(request) ? [await attestation(plan, result.state, solver)] : [],
    };
  });
  const indexed = (await Promise.all(byIndex(ofPlans, ({ plan }) => plan).map(withSharedIndex))).flat();
  const solved = ofPlans.map((part) => indexed.find(({ plan }) => plan === part.plan) ?? part);
  await sendWarnings(request, joinFindings(solved.map(({ plan, warnings }) => [plan.distribution, warnings])));
  const byPlatform = [...groupBy(solved, ({ plan }) => plan.platforms.target.id)];
  const refs = byPlatform.map(async ([, parts]) => {
    const [{ state, ref, solver }] = parts;
    const whole = joinResults(parts, solver.options);
    return whole === state ? ref : solver.submit(whole);
  });
  const attested = attachesSbom(request) ? byPlatform : [];
  return {
    ...toResult(
      request,
      byPlatform.map(([, [{ plan }]]) => plan),
      await Promise.all(refs),
    ),
    attestations: Object.fromEntries(
      attested.map(([id, parts]) => [id, { attestations: parts.flatMap((part) => part.attestations) }]),
    ),
  };
}
