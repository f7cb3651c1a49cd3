import type { State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { Input } from '../recipes/plan/input';
import type { PackageContext } from './package-context';
import { type Built, built } from './follow-ups';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import { runSteps } from './steps';

/**
 * Lays a package over its runtime dependencies, so that its own files win. If the root already installs the package's
 * APK, no files are added.
 */
export function runtimeRoot(pkg: Package, inputs: readonly Input[], results: Results, context: PackageContext): State {
  const meta = context.progress.plumbing('merge', 'runtime dependencies', pkg.at);
  const isInstalled = inputs.some(({ root }) => root?.installsOwner);
  const layers = inputs.map((input) => inputState(input, results, context));
  return shallow(overlay(isInstalled ? layers : [...layers, results.files(pkg)], context.options, meta), meta);
}

/** Runs `verify` on the target platform, with nothing of the build around it. The final result waits for it. */
export function verify(inputs: readonly Input[], results: Results, context: PackageContext): Built {
  const { pkg } = context;
  const steps = (pkg.verify?.steps ?? []).map((step) => ({ ...step, labels: ['verify', ...step.labels] }));
  const after = runSteps(
    { root: runtimeRoot(pkg, inputs, results, context), steps, platform: pkg.platforms.target, inputs },
    context,
  );
  return built(after.state, [after, { checks: after.state ? [after.state] : [] }]);
}
