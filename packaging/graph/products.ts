import { REPORT_FILE } from '../contract/specs';
import { file } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import { refuse } from '../../diagnostics/diagnostics';
import type { LocatedString } from '../../diagnostics/place';
import type { RootRequest } from '../../recipes/plan/input';
import type { Plan, StagePlan } from '../../recipes/plan/plan';
import { closureSbom } from '../../sbom/closure';
import type { Product } from '../../recipes/format/target';
import { type Compiled, finish } from '../../compiler/finish';
import { type Built, built } from '../../compiler/follow-ups';
import { contextOf } from '../../compiler/package-context';
import { type CompiledStages, compileStages, type Packager, type StageMemory } from '../../compiler/stages';
import { split } from './split';
import { ALPINE_IMAGE, pinnedReference } from '../../compiler/images';
import type { CompileOptions } from '../../compiler/options';
import { pack } from './apk';
import { apkRepository } from './repository';
import { sourceStore } from './sources';
import { gathered } from '../../compiler/layers';
import { distLayout } from './dist';
import { report } from './report';
import { runtimeRoot } from '../../compiler/runtime';
import { runTest } from '../../compiler/package-test';

export const SBOM_FILE = 'sbom.spdx.json';

const PACKAGER: Packager = { split, pack };

export function compileWithPackaging(plan: StagePlan, options: CompileOptions, memory?: StageMemory): CompiledStages {
  return compileStages(plan, options, PACKAGER, memory);
}

/** The SBOM is made from the recipes, so nothing is built for it. */
export function sbomState(plan: Plan, options: CompileOptions): State {
  const time = options.sourceDateEpoch;
  const known = {
    alpineImage: ALPINE_IMAGE,
    imageOf: (written: LocatedString) => pinnedReference(written, options),
    packagesOf: (request: RootRequest) => options.rootOf(request).packages,
  };
  const data = Buffer.from(closureSbom(plan, known, time));
  return file(SCRATCH, [{ write: `/${SBOM_FILE}`, data, time }], { name: `[${plan.name} sbom] ${SBOM_FILE}` });
}

/** The result is empty. It waits for the builds, whose own checks come with them, for the tests, and for the installation of each package without tests. */
function tests({ name, targets, testRoots, runtimeRoots }: Plan, { results, options }: CompiledStages): Built {
  const runs = Array.from(testRoots, ([pkg, inputs]) => runTest(inputs, results, contextOf(pkg, options)));
  const installed = Array.from(runtimeRoots, ([pkg, inputs]) =>
    runtimeRoot(pkg, inputs, results, contextOf(pkg, options)),
  );
  const nothing = file(SCRATCH, [{ mkdir: '/' }], { name: `[${name} test] done` });
  return built(nothing, [
    { checks: [...targets.map(results.files), ...installed].flatMap((state) => state ?? []) },
    ...runs,
  ]);
}

/** For the whole tree, each package's report is in a folder of its name. */
function reports({ name, targets, isWholeTree }: Plan, compiled: CompiledStages): Built {
  const { options, progress } = contextOf(targets[0], compiled.options, name);
  const scans = targets.map((pkg) => ({ pkg, ...report(pkg, compiled) }));
  const copies = scans.map(({ pkg, state }) => ({
    copy: state,
    from: REPORT_FILE,
    to: isWholeTree ? `/${pkg.name}/` : '/',
    owner: [0, 0] as const,
    time: options.sourceDateEpoch,
  }));
  return built(gathered(copies, options, progress.plumbing('report', REPORT_FILE, targets[0].at)), scans);
}

const PRODUCTS: Record<Exclude<Product, 'sbom' | 'lock'>, (plan: Plan, compiled: CompiledStages) => Built> = {
  files: ({ targets: [pkg] }, { results }) => built(results.files(pkg)),
  runtime: ({ targets: [pkg], runtimeRoots }, { results, options }) =>
    built(runtimeRoot(pkg, runtimeRoots.get(pkg) ?? [], results, contextOf(pkg, options))),
  report: reports,
  test: tests,
  sources: sourceStore,
  apk: apkRepository,
  dist: distLayout,
};

/** The graph of a target: its stages, and what its suffix makes of them. */
export function compile(plan: Plan, options: CompileOptions): Compiled {
  if (plan.product === 'lock') return refuse('BadOption', 'a lock file has no graph; write it with `pkgsmith lock`');
  if (plan.product === 'sbom') return finish(built(sbomState(plan, options)), options);
  const compiled = compileWithPackaging(plan, options);
  const product = PRODUCTS[plan.product](plan, compiled);
  const builds = plan.product === 'sources' ? [] : compiled.stages.values();
  return finish(built(product.state, [...builds, product]), options);
}
