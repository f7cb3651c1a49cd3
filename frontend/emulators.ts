// Finds out whether the builder can run the checks of each cross build.
import { REQUIRE_CHECKS } from '../compiler/build-args';
import type { CompileOptions } from '../compiler/options';
import { DaemonError } from '../daemon/daemon-error';
import { type Diagnostic, InputError } from '../lib/diagnostics/diagnostics';
import { exec } from '../llb/exec';
import { file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import type { TargetPlan, Trial } from '../planner/product';
import type { Package } from '../recipes/expand/package';
import type { Platform } from '../recipes/format/platform';
import { packagesWithWork } from '../recipes/plan/plan';
import type { BuildRequest } from './request';

/** BuildKit does not list the emulators that it brings itself, so only a container of the platform shows if there is one. */
async function runsProbe({ gateway }: BuildRequest, platform: Platform): Promise<boolean> {
  const { writeProbe } = require('../compiler/cross/probe') as typeof import('../compiler/cross/probe');
  const name = `[internal] look for an emulator of ${platform.id}`;
  const root = file(SCRATCH, [writeProbe(platform)], { name, group: name });
  const probe = exec(root, { args: ['/probe'], platform, network: 'none' }, { name, group: name, ignoreCache: true });
  try {
    await gateway.solve(probe.root, { evaluate: true });
    return true;
  } catch (error) {
    if (error instanceof DaemonError && error.message.includes('/probe')) return false;
    throw error;
  }
}

/** A skipped test leaves its warning in its result. A build that imports a cache does not read such results, so it gives this general warning. */
function mayBeSkipped({ name, steps, platforms }: Package): Diagnostic[] {
  const step = steps.find(({ test }) => test.length > 0);
  const message = `any test of ${name} that runs a program for ${platforms.target.id} is skipped, because the builder has no emulator for it`;
  return step ? [{ code: 'SkippedCheck', message, at: step.callers.at(-1) ?? step.test[0]?.at }] : [];
}

function trialsOf(plan: TargetPlan): Trial[] {
  const verified = packagesWithWork(plan).flatMap((pkg) =>
    pkg.verify ? { pkg, label: '"verify"', at: pkg.recipe.verify?.at ?? pkg.at } : [],
  );
  return [...verified, ...(plan.product.trials?.(plan) ?? [])];
}

export async function findEmulators(
  request: BuildRequest,
  plans: readonly TargetPlan[],
): Promise<Pick<CompileOptions, 'canRun' | 'kernelRuns'> & { warnings: Diagnostic[] }> {
  const kernelRuns = ({ architecture }: Platform): boolean =>
    request.runnablePlatforms.some((one) => one.architecture === architecture);
  const isForeign = ({ cross, platforms }: Package): boolean => cross !== undefined && !kernelRuns(platforms.target);
  const doubtful = plans.flatMap(trialsOf).flatMap(({ pkg }) => (isForeign(pkg) ? pkg.platforms.target : []));
  const missing = new Set<string>();
  for (const platform of new Map(doubtful.map((one) => [one.id, one])).values())
    if (!(await runsProbe(request, platform))) missing.add(platform.id);

  const { requiresChecks } = request.options.build();
  const checking = plans.filter(({ product }) => !product.skipsChecks && !product.buildsOnly);
  const found = checking
    .flatMap(trialsOf)
    .filter(({ pkg }) => isForeign(pkg) && missing.has(pkg.platforms.target.id))
    .map(({ pkg, label, at }): Diagnostic => {
      const cause = `the builder has no emulator for ${pkg.platforms.target.id}`;
      const message = requiresChecks
        ? `${label} of ${pkg.name} cannot run, because ${cause}; ${REQUIRE_CHECKS} makes that an error`
        : `${label} of ${pkg.name} is skipped, because ${cause}`;
      return { code: requiresChecks ? 'NoEmulator' : 'SkippedCheck', message, at };
    });
  if (requiresChecks && found.length > 0) throw new InputError(found);
  const isUnreported = !requiresChecks && request.options.cacheImports().length > 0;
  const tested = isUnreported ? checking.flatMap(packagesWithWork).filter(isForeign) : [];
  return { kernelRuns, canRun: ({ id }) => !missing.has(id), warnings: [...found, ...tested.flatMap(mayBeSkipped)] };
}
