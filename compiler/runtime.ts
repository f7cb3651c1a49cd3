import type { State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { Input } from '../recipes/plan/resolve';
import type { PackageContext } from './package-context';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import { runSteps } from './steps';

/** A package over what it needs at run time. Its own files win. */
export function runtimeRoot(pkg: Package, inputs: readonly Input[], results: Results, context: PackageContext): State {
  const meta = context.progress.plumbing('merge', 'runtime dependencies', pkg.at);
  return shallow(
    overlay([...inputs.map((input) => inputState(input, results, context)), results(pkg)], context.options, meta),
    meta,
  );
}

/** Runs `verify` on the target platform, with nothing of the build around it. Like a test, it checks the result. */
export function verify(inputs: readonly Input[], results: Results, context: PackageContext): void {
  const { pkg, checks } = context;
  const steps = (pkg.verify?.steps ?? []).map((step) => ({ ...step, labels: ['verify', ...step.labels] }));
  const after = runSteps(
    { root: runtimeRoot(pkg, inputs, results, context), steps, platform: pkg.platforms.target },
    context,
  );
  if (after) checks.push(after);
}
