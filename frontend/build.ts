import { groupBy } from '../lib/io/groups';
import type { Attestations, Result } from '../generated/messages';
import { compile, compileWithPackaging } from '../planner/compile';
import { joinFindings, joinResults, withoutPrefix } from '../planner/distributions';
import { SBOM_FILE, sbomOf } from '../planner/products/sbom';
import { parseTarget } from '../planner/target';
import { native } from '../recipes/format/platform';
import { type Plan, rootRequestsOf } from '../recipes/plan/plan';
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

async function attestation(plan: Plan, solver: Solver): Promise<NonNullable<Attestations['attestations']>[number]> {
  const { options } = solver;
  const ref = { id: await solver.submit(sbomOf(plan, () => compileWithPackaging(plan, options), options).state) };
  return {
    ref,
    path: SBOM_FILE,
    predicateType: 'https://spdx.dev/Document',
    metadata: { reason: Buffer.from('sbom') },
  };
}

async function solvePlan({ plan, roots, solver, tree }: Builder, keepsGoing: boolean): Promise<Solved> {
  const { buildsOnly } = plan.product;
  try {
    if (keepsGoing && !buildsOnly) await buildApart(plan, tree);
    await allBeforeNewPlan((buildsOnly ?? rootRequestsOf)(plan).map(tree.complete));
    await roots.settleTheRest();
    return await solver.result((options) => compile(plan, options));
  } catch (error) {
    // The failed graph is returned unevaluated, so that the client runs into the failure itself and can open a shell
    // there. The daemon runs nothing twice.
    if (error instanceof FailedBuild && error.isResult)
      return { state: error.state, ref: await solver.submit(error.state), warnings: [] };
    throw error instanceof FailedBuild ? error.cause : error;
  }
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
  const solved = await withBuilders(request, settings, async (builder) => {
    const { plan, solver } = builder;
    const result = await solvePlan(builder, settings.keepsGoing);
    return { ...result, ...builder, attestations: attachesSbom(request) ? [await attestation(plan, solver)] : [] };
  });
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
