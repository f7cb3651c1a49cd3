// Keeps building after a package has failed. BuildKit cancels a whole graph at its first failure, so each package is
// solved as a graph of its own.
import { once } from '../lib/io/once';
import { built } from '../compiler/follow-ups';
import { contextOf } from '../compiler/package-context';
import { runChecks, runtimeRoot, verify } from '../compiler/runtime';
import { type Diagnostic, distinct, InputError } from '../lib/diagnostics/diagnostics';
import { Place } from '../lib/diagnostics/place';
import { vertexIn } from '../llb/definition';
import { mainOf, type Package } from '../recipes/expand/package';
import { type Input, stagesToPack } from '../recipes/plan/input';
import { FORMATS } from '../packaging/formats';
import type { TargetPlan } from '../planner/product';
import type { PackageFormat } from '../packaging/format';
import { report } from '../packaging/report';
import { exitCodeOf, failedVertex } from '../daemon/daemon-error';
import { allBeforeNewPlan } from '../roots/discoveries';
import type { TreePackages } from './tree-packages';
import { FailedBuild } from './solve';

export const KEEP_GOING = 'PKGSMITH_KEEP_GOING';
const MOST_NAMES_SHOWN = 1000;

function faultsOf(error: unknown, pkg: Package): Diagnostic[] {
  const said = (message: string): string => `${pkg.name} has failed: ${message}`;
  if (error instanceof InputError)
    return error.diagnostics.map((fault) => ({ ...fault, message: said(fault.message) }));
  if (!(error instanceof FailedBuild)) throw error;
  const vertex = vertexIn(error.state, failedVertex(error.cause));
  // Any other error is about the whole build, as when the daemon is stopped.
  if (!vertex) throw error.cause;
  const [at = pkg.at, ...related] = vertex.excerpts.map(({ file, line }) => Place.atLine(file, line));
  const code = exitCodeOf(error.cause);
  const step = vertex.metadata.description?.['llb.customname']?.replace(/ \(\S+:\d+\)$/, '');
  return [{ code: 'BuildFailed', message: said(code ? `exit code ${code} from ${step}` : error.message), at, related }];
}

const install: typeof verify = (inputs, results, context) => built(runtimeRoot(context.pkg, inputs, results, context));

/** Builds every package of a plan that depends on no failed package. Afterwards it throws if any package has failed. */
export async function buildApart(plan: TargetPlan, tree: TreePackages): Promise<void> {
  const stages = new Map(plan.stages.map((stage) => [stage.pkg, stage]));
  const faults = new Map<Package, Diagnostic[]>();
  /** For each failed package, the packages that were skipped because of it. */
  const skipped = new Map<Package, Set<string>>();

  /**
   * Runs `work` for a package once the packages that it needs are built. It returns the packages whose failure has
   * prevented or ended the work, or none on success.
   */
  const attempt = async (
    pkg: Package,
    needs: readonly Package[],
    inputs: readonly Input[],
    work: () => Promise<unknown>,
  ): Promise<Package[]> => {
    await Promise.resolve();
    const packed = inputs.flatMap(({ root }) =>
      root ? root.candidates.filter((candidate) => stages.has(candidate)).map(packerFor(FORMATS[root.kind])) : [],
    );
    const causes = [...new Set((await Promise.all([...needs.map(build), ...packed])).flat())];
    for (const cause of causes.filter((other) => mainOf(other) !== mainOf(pkg)))
      skipped.set(cause, (skipped.get(cause) ?? new Set<string>()).add(mainOf(pkg).name));
    if (causes.length > 0) return causes;
    try {
      await Promise.all(inputs.flatMap(({ root }) => (root ? tree.complete(root) : [])));
      await work();
      return [];
    } catch (error) {
      faults.set(pkg, [...(faults.get(pkg) ?? []), ...faultsOf(error, pkg)]);
      return [pkg];
    }
  };
  const build = once(async (pkg: Package): Promise<Package[]> => {
    const stage = stages.get(pkg);
    return stage
      ? attempt(pkg, stage.needs, stage.inputs, () =>
          tree.buildPart([pkg], (compiled) => compiled.stages.get(pkg) ?? built(null)),
        )
      : [];
  });
  const withScan = (pkg: Package, make: Parameters<TreePackages['buildPart']>[1]): Promise<Package[]> => {
    const needs = stagesToPack(pkg, plan.runtimeInputs.get(pkg));
    return attempt(pkg, needs, [], () => tree.buildPart(needs, make));
  };
  const packerFor = once((format: PackageFormat) =>
    once((pkg: Package) => withScan(pkg, (compiled) => compiled.pack(pkg, format))),
  );
  const check = (pkg: Package, inputs: readonly Input[], run: typeof verify): Promise<Package[]> => {
    const needs = [pkg, ...inputs.flatMap(plan.stagesBehind)];
    return attempt(pkg, needs, inputs, () =>
      tree.buildPart(needs, ({ results, options }) => run(inputs, results, contextOf(pkg, options))),
    );
  };

  await allBeforeNewPlan([
    ...plan.stages.map(({ pkg }) => build(pkg)),
    ...plan.stages.flatMap(({ pkg, verifyInputs }) => (verifyInputs ? check(pkg, verifyInputs, verify) : [])),
    ...Array.from(plan.testRoots, ([pkg, inputs]) => check(pkg, inputs, runChecks)),
    ...Array.from(plan.runtimeRoots, ([pkg, inputs]) => check(pkg, inputs, install)),
    ...Array.from(plan.imageRoots ?? [], ([pkg, inputs]) =>
      check(pkg, inputs, (_, results, context) => results.image(inputs, context)),
    ),
    ...plan.packaged.map((pkg) =>
      plan.product.format ? packerFor(plan.product.format)(pkg) : withScan(pkg, (compiled) => report(pkg, compiled)),
    ),
  ]);
  const list = [...faults]
    .sort(([a], [b]) => (a.name < b.name ? -1 : 1))
    .flatMap(([pkg, own]): Diagnostic[] => {
      const names = [...(skipped.get(pkg) ?? [])].sort();
      const more = names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : '';
      const message = `skipped because of ${pkg.name}: ${names.slice(0, MOST_NAMES_SHOWN).join(', ')}${more}`;
      return [...own, ...(names.length > 0 ? [{ code: 'Skipped', message } as const] : [])];
    });
  if (list.length > 0) throw new InputError(distinct(list));
}
