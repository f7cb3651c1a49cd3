import { compile } from '../compiler/compile';
import { selectPackageFiles } from '../compiler/context';
import { imageConfig } from '../compiler/image-config';
import type { CompileOptions } from '../compiler/options';
import type { Result } from '../generated/messages';
import { distinct, Report } from '../recipes/diagnostics';
import { type Plan, planTarget } from '../recipes/plan';
import { native } from '../recipes/platform';
import { plainValues } from '../recipes/variables';
import { DownloadFailures } from './downloads';
import { sendWarnings } from './reporting';
import type { Session } from './session';

/** One plan for each platform that is asked for. */
export async function planAll({ options, catalogs, workerPlatform, namedContext }: Session): Promise<Plan[]> {
  const report = new Report();
  const plans: Plan[] = [];
  for (const platform of options.platforms(workerPlatform)) {
    await planTarget(catalogs, {
      target: options.get('target'),
      platforms: native(platform),
      isReplaced: (pkg) => namedContext(pkg.name, pkg.platforms.target) !== undefined,
    }).then(
      (plan) => plans.push(plan),
      (error: unknown) => report.record(error),
    );
  }
  report.throwErrors();
  return plans;
}

export async function build(session: Session): Promise<Result> {
  const { gateway, options, capabilities, context, workerPlatform, namedContext } = session;
  const plans = await planAll(session);
  if (capabilities.has('gateway.warnings')) {
    await sendWarnings(gateway, context.pkgfileVertex, distinct(plans.flatMap((plan) => plan.warnings)));
  }
  const packageFiles = context.select(selectPackageFiles(plans, session.ignored));
  const compileOptions: CompileOptions = {
    ...options.build(),
    showPlatform: plans.length > 1,
    capabilities,
    workerPlatform,
    namedContext,
    ownImage: session.ownImage,
    context: () => packageFiles,
  };
  return toResult(session, plans, await solve(session, plans, compileOptions));
}

/** We wait for the build only to try mirrors, or to explain a failed download. */
async function solve(
  { gateway, options }: Session,
  plans: readonly Plan[],
  compileOptions: CompileOptions,
): Promise<string[]> {
  const failures = new DownloadFailures(gateway);
  const cacheImports = options.cacheImports();
  for (;;) {
    const failedAddresses = new Set(failures.errors.keys());
    const compiled = plans.map((plan) => compile(plan, { ...compileOptions, failedAddresses }));
    const downloads = compiled.flatMap((result) => result.downloads);
    const solveAll = (evaluate: boolean): Promise<string[]> =>
      Promise.all(compiled.map(({ state }) => gateway.solve(state, { cacheImports, evaluate })));
    if (downloads.length === 0) return solveAll(false);
    try {
      return await solveAll(true);
    } catch (error) {
      // The client must meet any other failure itself, to open a shell in it. The daemon remembers it, and runs nothing twice.
      if (!(await failures.canRetry(error, downloads))) return solveAll(false);
    }
  }
}

function toResult({ options, catalogs }: Session, plans: readonly Plan[], refs: readonly string[]): Result {
  const json = (value: object): Buffer => Buffer.from(JSON.stringify(value));
  const multiPlatform = options.isMultiPlatform(plans.length);
  const labels = plainValues(catalogs.tree.pkgfile?.labels);
  const platforms = plans.map(({ root }) => root.platforms.target);
  const described = platforms.map(({ id, os, architecture, variant }) => ({
    ID: id,
    Platform: { os, architecture, variant },
  }));
  const metadata: Record<string, Buffer> = { 'refs.platforms': json({ Platforms: described }) };
  for (const plan of plans) {
    metadata[`containerimage.config${multiPlatform ? `/${plan.root.platforms.target.id}` : ''}`] = json(
      imageConfig(plan.root, labels, options.withPrefix('label:')),
    );
  }
  if (!multiPlatform) return { metadata, ref: { id: refs[0] } };
  return { metadata, refs: { refs: Object.fromEntries(platforms.map(({ id }, index) => [id, { id: refs[index] }])) } };
}
