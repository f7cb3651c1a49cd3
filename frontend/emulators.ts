// Finds out whether the builder can run the `verify` of each cross build.
import { REQUIRE_CHECKS } from '../compiler/build-args';
import type { CompileOptions } from '../compiler/options';
import { DaemonError } from '../daemon/daemon-error';
import { type Diagnostic, InputError } from '../lib/diagnostics/diagnostics';
import { exec } from '../llb/exec';
import { file } from '../llb/file';
import { SCRATCH } from '../llb/state';
import type { TargetPlan } from '../planner/product';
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

export async function findEmulators(
  request: BuildRequest,
  plans: readonly TargetPlan[],
): Promise<Pick<CompileOptions, 'canRun' | 'kernelRuns'> & { warnings: Diagnostic[] }> {
  const kernelRuns = ({ architecture }: Platform): boolean =>
    request.runnablePlatforms.some((one) => one.architecture === architecture);
  const verified = plans
    .filter(({ product }) => !product.skipsChecks && !product.buildsOnly)
    .flatMap(packagesWithWork)
    .filter(({ cross, verify, platforms }) => cross && verify && !kernelRuns(platforms.target));
  const missing = new Set<string>();
  for (const platform of new Map(verified.map(({ platforms: { target } }) => [target.id, target])).values())
    if (!(await runsProbe(request, platform))) missing.add(platform.id);

  const { requiresChecks } = request.options.build();
  const found = verified
    .filter(({ platforms }) => missing.has(platforms.target.id))
    .map(({ name, recipe, platforms, at }): Diagnostic => {
      const cause = `the builder has no emulator for ${platforms.target.id}`;
      const message = requiresChecks
        ? `"verify" of ${name} cannot run, because ${cause}; ${REQUIRE_CHECKS} makes that an error`
        : `"verify" of ${name} is skipped, because ${cause}`;
      return { code: requiresChecks ? 'NoEmulator' : 'SkippedCheck', message, at: recipe.verify?.at ?? at };
    });
  if (requiresChecks && found.length > 0) throw new InputError(found);
  return { kernelRuns, canRun: ({ id }) => !missing.has(id), warnings: found };
}
