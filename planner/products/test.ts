import { built } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import { lacksEmulator, runChecks, runtimeRoot } from '../../compiler/runtime';
import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { file } from '../../llb/file';
import { SCRATCH } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import { describesContent } from '../../recipes/format/image';
import { runsScripts } from '../../recipes/plan/image-requests';
import { imageOfRoot, type Input } from '../../recipes/plan/input';
import type { ProductNeeds } from '../../recipes/plan/plan';
import type { Product } from '../product';
import type { StageWalker } from '../stages';
import { addImageRoots } from './image';
import { addRuntimeRoots } from './runtime';

/**
 * Adds the tests of the targets and their subpackages. A package without tests gets a runtime root, which checks that
 * it installs, and so does each package in `alsoInstalled`.
 */
export function addTests(
  targets: readonly Package[],
  walker: StageWalker,
  alsoInstalled: readonly Package[] = [],
): Omit<ProductNeeds, 'packaged'> {
  const tested = [...new Set(targets.flatMap((pkg) => [pkg, ...pkg.subpackages]))];
  for (const pkg of tested) walker.add(pkg);
  const untested = tested.filter((pkg) => !pkg.test && walker.installationOf(pkg));
  return {
    ...addRuntimeRoots(new Set([...alsoInstalled, ...untested]), walker),
    ...addImageRoots(
      tested.filter(({ recipe }) => describesContent(recipe.image)),
      walker,
    ),
    testRoots: new Map(tested.flatMap((pkg) => (pkg.test ? [[pkg, walker.addTest(pkg, pkg.test)] as const] : []))),
  };
}

/**
 * Adds the checks of published packages. Such a package is not built, so its `verify` runs on the published files, and
 * its `test` instructions get a warning because they cannot run.
 */
function addPublishedChecks(
  targets: readonly Package[],
  walker: StageWalker,
  diagnostics: Diagnostics,
): [Package, readonly Input[]][] {
  const published = [...new Set(targets.flatMap((pkg) => [pkg, ...pkg.subpackages]))].filter((pkg) =>
    walker.isPublished(pkg),
  );
  for (const pkg of published) {
    const [instruction] = pkg.steps.flatMap((step) => step.test);
    const message = `no test of the steps of ${pkg.name} has run, because it is published and so is not built; raise its release, or move the test to "verify"`;
    if (instruction) diagnostics.warn('Published', message, instruction.at);
  }
  return published.flatMap((pkg) => (pkg.verify && !pkg.test ? [[pkg, walker.addVerifyRoot(pkg)]] : []));
}

/** pkgsmith unpacks APKs itself. Any other root is installed by a package manager of the target platform. */
const runsPackageManager = (inputs: readonly Input[]): boolean =>
  inputs.some(({ root }) => root && (root.kind !== 'apk' || imageOfRoot(root)));

/**
 * An empty result that waits for the builds and their checks, for the tests, for the images, and for the trial installation of packages
 * without tests.
 */
export const test: Product = {
  name: 'test',
  scopes: ['package', 'tree'],
  takesAllDistributions: ['tree'],
  needs(targets, walker, diagnostics) {
    const needs = addTests(targets, walker);
    return { ...needs, testRoots: new Map([...needs.testRoots, ...addPublishedChecks(targets, walker, diagnostics)]) };
  },
  trials: ({ runtimeRoots, imageRoots = new Map<never, never>() }) => [
    ...[...runtimeRoots].flatMap(([pkg, inputs]) =>
      runsPackageManager(inputs) ? { pkg, label: 'the trial installation', at: pkg.at } : [],
    ),
    ...[...imageRoots.keys()].filter(runsScripts).map((pkg) => ({ pkg, label: 'the trial of the image', at: pkg.at })),
  ],
  graph({ name, targets, testRoots, runtimeRoots, imageRoots = new Map<never, never>() }, stages) {
    const { results, options } = stages();
    const runs = Array.from(testRoots, ([pkg, inputs]) => runChecks(inputs, results, contextOf(pkg, options)));
    const installed = [...runtimeRoots]
      .filter(([pkg, inputs]) => !(runsPackageManager(inputs) && lacksEmulator(pkg, options)))
      .map(([pkg, inputs]) => runtimeRoot(pkg, inputs, results, contextOf(pkg, options)));
    const images = [...imageRoots]
      .filter(([pkg]) => !(runsScripts(pkg) && lacksEmulator(pkg, options)))
      .map(([pkg, inputs]) => results.image(inputs, contextOf(pkg, options)));
    const checks = [...targets.map(results.files), ...installed, ...images.map(({ state }) => state)].flatMap(
      (state) => state ?? [],
    );
    return built(file(SCRATCH, [{ mkdir: '/' }], { name: `[${name} test] done` }), [{ checks }, ...runs, ...images]);
  },
};
