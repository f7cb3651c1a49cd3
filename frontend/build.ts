import { type Diagnostic, distinct } from '../lib/diagnostics/diagnostics';
import type { Attestations, Result } from '../generated/messages';
import { compile, compileWithPackaging } from '../planner/compile';
import { SBOM_FILE, sbomOf } from '../planner/products/sbom';
import { parseTarget } from '../planner/target';
import { type Plan, rootRequestsOf } from '../recipes/plan/plan';
import { allBeforeNewPlan, Discoveries } from '../roots/discoveries';
import { Pins } from '../roots/in-daemon/pins';
import { StepReader } from '../roots/in-daemon/reader';
import { type Builder, type BuildSettings, withBuilders } from './builders';
import { buildApart, KEEP_GOING } from './keep-going';
import { sendWarnings, warnOnce } from './reporting';
import type { BuildRequest } from './request';
import { toResult } from './result';
import { FailedBuild, type Solver } from './solve';
import { SourceStores } from './source-stores';

/** A build without a lock file does not load the code for one. */
const loadLocks = (): typeof import('./lock') => require('./lock') as typeof import('./lock');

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
  { plan, roots, solver, tree }: Builder,
  keepsGoing: boolean,
): Promise<{ ref: string; warnings: Diagnostic[] }> {
  const { buildsOnly } = plan.product;
  try {
    if (keepsGoing && !buildsOnly) await buildApart(plan, tree);
    await allBeforeNewPlan((buildsOnly ?? rootRequestsOf)(plan).map(tree.complete));
    await roots.settleTheRest();
    return await solver.result((options) => compile(plan, options));
  } catch (error) {
    // The failure is handed back unevaluated, so that the client can open a shell in it. The daemon runs nothing twice.
    if (error instanceof FailedBuild && error.isResult) return { ref: await solver.submit(error.state), warnings: [] };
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
  if (parseTarget(target ?? '', new Set()).product.renewsLock)
    return loadLocks().lockResult(request, lockFile, services);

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
    return { ...result, plan, attestations: attachesSbom(request) ? [await attestation(plan, solver)] : [] };
  });
  await sendWarnings(request, distinct(solved.flatMap((one) => one.warnings)));
  const [plans, refs] = [solved.map(({ plan }) => plan), solved.map(({ ref }) => ref)];
  return {
    ...toResult(request, plans, refs),
    attestations: Object.fromEntries(solved.flatMap((one) => one.attestations)),
  };
}
