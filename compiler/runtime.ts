import type { State } from '../llb/state';
import type { Package } from '../recipes/package';
import type { Input } from '../recipes/resolve';
import type { Builder } from './builder';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import { runSteps } from './steps';

/** A package over what it needs at run time. Its own files win. */
export function runtimeRoot(pkg: Package, inputs: readonly Input[], results: Results, builder: Builder): State {
  const notes = builder.progress.plumbing('merge', 'runtime dependencies', pkg.at);
  return shallow(
    overlay([...inputs.map((input) => inputState(input, results, builder)), results(pkg)], builder.options, notes),
    notes,
  );
}

/** Runs `verify` on the target platform, with nothing of the build around it. Like a test, it gates the result. */
export function verify(inputs: readonly Input[], results: Results, builder: Builder): void {
  const { pkg, gates } = builder;
  const steps = (pkg.verify?.steps ?? []).map((step) => ({ ...step, labels: ['verify', ...step.labels] }));
  const after = runSteps(
    { root: runtimeRoot(pkg, inputs, results, builder), steps, platform: pkg.platforms.target },
    builder,
  );
  if (after) gates.push(after);
}
