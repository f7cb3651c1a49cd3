import type { CompileOptions } from '../../compiler/options';
import { waitFor } from '../../compiler/checks';
import { built, type Built, type ExplainedOp } from '../../compiler/follow-ups';
import { runBusybox } from '../../compiler/helper';
import { gathered } from '../../compiler/layers';
import { buildPackage, buildSubpackage } from '../../compiler/package';
import { contextOf, type PackageContext } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import type { Diagnostic } from '../../lib/diagnostics/diagnostics';
import type { Mount } from '../../llb/exec';
import { file } from '../../llb/file';
import { type Output, SCRATCH, type State } from '../../llb/state';
import { DIFFERENCES_FILE } from '../../packaging/contract/specs';
import { packagingStep } from '../../packaging/step';
import { mainOf, type Package, wholeFamilyOf } from '../../recipes/expand/package';
import type { PlannedStage } from '../../recipes/plan/prepare';
import type { Product } from '../product';

/** The most lines of a report that an error shows. The log has the whole report. */
const MOST_LINES_SHOWN = 60;

/**
 * A step that sleeps after the first build has ended. The second build waits for it, so that timestamps differ between
 * the two builds.
 */
function pauseAfter(results: readonly State[], { pkg, options, progress }: PackageContext): Output {
  const meta = progress.plumbing('reproduce', 'wait for the clock', pkg.at);
  const marker = file(SCRATCH, [{ mkdir: '/' }, ...results.flatMap((state) => (state ? waitFor(state) : []))], meta);
  const mounts: Mount[] = [{ type: 'write', target: '/out', state: marker }];
  // A zip file counts time in steps of two seconds.
  return runBusybox(options, ['sleep', '2'], mounts, { ...meta, ignoreCache: true }).written('/out');
}

/**
 * Runs the steps of a package and of its subpackages on the compiled dependencies, and returns the files of each
 * package.
 */
function buildFamily(
  main: Package,
  { planned, results }: CompiledStages,
  options: CompileOptions,
): Built<Map<Package, State>> {
  const contextFor = (pkg: Package): PackageContext =>
    contextOf(pkg, options, options.repeatsAfter && `${pkg.name} again`);
  const whole = buildPackage(planned.get(main) as PlannedStage, results, contextFor(main));
  const parts = main.subpackages
    .flatMap((pkg) => (pkg.recipe.finalize.length > 0 && planned.get(pkg)) || [])
    .map((stage) => [stage.pkg, buildSubpackage(stage, whole.state, SCRATCH, results, contextFor(stage.pkg))] as const);
  const all = [[main, whole] as const, ...parts];
  const explained = all.flatMap(([, part]) => part.explained);
  return built(new Map(all.map(([pkg, { state }]) => [pkg, state.result])), [{ explained }]);
}

/** The step that builds a package again and writes how the results differ. */
function compareBuilds(main: Package, compiled: CompiledStages): Built<Output> {
  const context = contextOf(main, compiled.options);
  const first = buildFamily(main, compiled, compiled.options).state;
  const second = buildFamily(main, compiled, {
    ...compiled.options,
    repeatsAfter: pauseAfter([...first.values()], context),
  });
  const { out } = packagingStep(
    'compare',
    (mount) => ({
      packages: Array.from(first, ([pkg, state]) => ({
        name: pkg.name,
        first: mount.read(state),
        second: mount.read(second.state.get(pkg) ?? SCRATCH),
      })),
    }),
    context.progress.work('reproduce', 'compare the two builds', main.at),
    context,
  );
  return built(out, [second]);
}

function faultOf(pkg: Package, report: string): Diagnostic {
  const lines = report.trimEnd().split('\n');
  const more =
    lines.length > MOST_LINES_SHOWN ? [`and ${lines.length - MOST_LINES_SHOWN} more lines, which the log has`] : [];
  const message = [
    `a second build of ${pkg.name} gives other files:`,
    ...lines.slice(0, MOST_LINES_SHOWN),
    ...more,
  ].join('\n  ');
  return { code: 'NotReproducible', message, at: pkg.at };
}

/**
 * Builds each target twice, and gives an empty result if both builds have the same files. All targets are compared
 * before a difference fails the build.
 */
export const reproduce: Product = {
  name: 'reproduce',
  scopes: ['package', 'tree'],
  skipsPublished: true,
  buildsPublished: true,
  skipsChecks: true,
  needs(targets, walker, diagnostics) {
    for (const member of targets.flatMap(wholeFamilyOf)) walker.add(member);
    for (const pkg of targets.filter((one) => !walker.stages.has(one) && !walker.isPublished(one)))
      diagnostics.error('BadOption', `a build context replaces ${pkg.name}, so it is not built`, pkg.at);
    return {};
  },
  graph({ name, targets }, stages) {
    const { options, progress } = contextOf(targets[0], stages().options, name);
    const mains = [...new Set(targets.map(mainOf))].filter((pkg) => stages().builds.has(pkg));
    const comparisons = mains.map((main) => compareBuilds(main, stages()));
    const copies = comparisons.map(({ state }, index) => ({ copy: state, from: DIFFERENCES_FILE, to: `/${index}` }));
    const reports = gathered(
      [{ mkdir: '/' }, ...copies],
      options,
      progress.plumbing('reproduce', 'reports', targets[0].at),
    );
    const mounts: Mount[] = [
      { type: 'read', target: '/reports', state: reports },
      { type: 'write', target: '/out', state: SCRATCH },
    ];
    const script = "! /bin/busybox grep -rah '' /reports";
    const output = runBusybox(
      options,
      ['sh', '-c', script],
      mounts,
      progress.work('reproduce', 'verdict', targets[0].at),
    ).written('/out');
    const explain: ExplainedOp['explain'] = async (_code, read) => {
      const texts = await Promise.all(mains.map(async (_, index) => String(await read(reports, `${index}`))));
      return mains.flatMap((main, index) => (texts[index] ? faultOf(main, texts[index]) : []));
    };
    return built(output, [...comparisons, { explained: [{ output, explain }] }]);
  },
};
