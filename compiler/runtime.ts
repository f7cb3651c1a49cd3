import type { State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { OwnersSpec } from '../recipes/format/owners-step';
import type { Input } from '../recipes/plan/input';
import type { PackageContext } from './package-context';
import { type Built, built } from './follow-ups';
import { runProgram } from './helper';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import { runTest } from './package-test';
import { runSteps } from './steps';

/** Gives a package's files the owners that its recipe declares. In the result of a build, root owns every file. */
function withOwners(files: State, { name, recipe, fileOwners }: Package, { options, progress }: PackageContext): State {
  const owners = [...(recipe.apk?.owners ?? []), ...recipe.owners];
  if (owners.length === 0 || fileOwners !== 'root' || !files) return files;
  const at = recipe.given.get('owners') ?? recipe.at;
  const { out } = runProgram<OwnersSpec>(options, {
    command: ['owners', 'set'],
    base: files,
    describe: () => ({ owners: Object.fromEntries(owners) }),
    meta: progress.work('owners', name, at),
    specMeta: progress.plumbing('owners', 'settings', at),
  });
  return out;
}

/**
 * Overlays a package's files on its runtime dependencies, so that its own files take precedence. If the root already
 * installs the package itself, the files are not added again.
 */
export function runtimeRoot(pkg: Package, inputs: readonly Input[], results: Results, context: PackageContext): State {
  const meta = context.progress.plumbing('merge', 'runtime dependencies', pkg.at);
  const isInstalled = inputs.some(({ root }) => root?.installsOwner);
  const owned: Results = { ...results, files: (one) => withOwners(results.files(one), one, context) };
  const layers = inputs.map((input) => inputState(input, owned, context));
  return shallow(overlay(isInstalled ? layers : [...layers, owned.files(pkg)], context.options, meta), meta);
}

/**
 * Runs a package's `verify` steps on the target platform, in a fresh root that has nothing from the build root. The
 * final result waits for them.
 */
export function verify(inputs: readonly Input[], results: Results, context: PackageContext): Built {
  const { pkg } = context;
  const steps = (pkg.verify?.steps ?? []).map((step) => ({ ...step, labels: ['verify', ...step.labels] }));
  const after = runSteps(
    { root: runtimeRoot(pkg, inputs, results, context), steps, platform: pkg.platforms.target, inputs },
    context,
  );
  return built(after.state, [after, { checks: after.state ? [after.state] : [] }]);
}

/** Runs a melange package's test, or else a package's `verify`, in a root that is made of these inputs. */
export const runChecks: typeof verify = (inputs, results, context) =>
  (context.pkg.test ? runTest : verify)(inputs, results, context);
