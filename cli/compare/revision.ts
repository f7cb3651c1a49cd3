// Plans one revision of a tree, and splits the plan into one node for each package.
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { publicKeysOf } from '../../packaging/format';
import { outlinePlan } from '../../planner/plan';
import type { Product } from '../../planner/product';
import { withTests } from '../../planner/products/everything';
import { files } from '../../planner/products/files';
import { addTests } from '../../planner/products/test';
import type { StageWalker } from '../../planner/stages';
import { wholeTree } from '../../planner/target';
import type { Catalogs } from '../../recipes/catalog';
import { mainOf, type Package } from '../../recipes/expand/package';
import type { FormatName } from '../../recipes/format/format-names';
import type { Platforms } from '../../recipes/format/platform';
import type { RootRequest } from '../../recipes/plan/input';
import { allInputs, type Plan, type ProductNeeds } from '../../recipes/plan/plan';
import { withRenderedFiles } from '../../recipes/plan/prepare';
import { FORMAT_RULES } from '../../recipes/package-formats';
import type { Workspace } from '../workspace';
import { assumedRoots } from './assumed-roots';
import type { Installations, Node, PlannedPackage, Revision } from './node';
import { compiledTraits, outlineTraits } from './traits';

type TestRoots = Pick<ProductNeeds, 'testRoots' | 'runtimeRoots' | 'imageRoots'>;

/** The part of a tree that is compared. */
export interface Selection {
  readonly platforms: Platforms;
  readonly product: Product;
  /** The formats whose packing is compared. */
  readonly formats: readonly FormatName[];
  /** The names of the targets. If it is undefined, every package is a target. */
  readonly names?: ReadonlySet<string>;
  /** The names of the packages that the edits can affect. All other packages are the same in both revisions. */
  readonly reach?: ReadonlySet<string>;
  /**
   * Whether the packages of unedited melange files may be packed differently in the two revisions, so that their
   * packing must be compared as well as their builds.
   */
  readonly mayPackDifferently?: boolean;
}

/**
 * Returns the key that identifies a package across revisions. A melange file builds all its packages, even one whose
 * name resolves to another file's package. The key of such a package includes the path of its file.
 */
function keyOf({ name, platforms, at }: Package, catalogs: Catalogs): string {
  const [{ path }, winner] = [at.origin.file, catalogs.for(platforms).melange?.listed.get(name)?.file.path];
  return `${name} ${platforms.build.id} ${platforms.target.id}${winner && winner !== path ? ` ${path}` : ''}`;
}

/**
 * Returns the names of a package's `stage` dependencies. The scan may find that the package needs one of them at run
 * time, and only a lock file records such a need.
 */
const possibleLibrariesOf = (pkg: Package): string[] =>
  mainOf(pkg).dependencies.flatMap(({ kind, name }) => (kind === 'stage' ? name.value : []));

/**
 * Wraps a product so that its plan also has the packages that `packagesFor` returns for each root. The comparison can
 * then see changes in those packages.
 */
function withPackagesOfRoots(
  product: Product,
  packagesFor: (root: RootRequest, tree: Pick<Plan, 'treeSupplyOf'>) => Package[],
): Product {
  return {
    ...product,
    needs(targets, walker, diagnostics) {
      const needs = {
        packaged: [],
        runtimeRoots: new Map(),
        testRoots: new Map(),
        ...product.needs?.(targets, walker, diagnostics),
      };
      for (const { root } of allInputs({ ...needs, stages: [...walker.stages.values()], runtimeInputs: new Map() }))
        for (const pkg of root ? packagesFor(root, walker.roots) : []) walker.add(pkg);
      return needs;
    },
  };
}

export async function revisionOf(
  workspace: Workspace,
  { platforms, product, formats, names, reach, mayPackDifferently }: Selection,
  diagnostics: Diagnostics,
): Promise<Revision> {
  const { catalogs } = workspace;
  const only = names && reach ? new Set([...names].filter((name) => reach.has(name))) : (names ?? reach);
  const isReplaced = reach && (({ name }: Package): boolean => !reach.has(name));
  // In a native build of every package, no test adds a stage to the plan. So the tests of outlines are planned on
  // demand, and most of them are never needed.
  const canTestLater = !names && product === files && platforms.build.id === platforms.target.id;
  const laterTests = new Map<Package, () => TestRoots>();
  const toTest = (targets: readonly Package[], walker: StageWalker): readonly Package[] => {
    if (!canTestLater) return targets;
    for (const pkg of targets.filter(({ isOutline }) => isOutline)) laterTests.set(pkg, () => addTests([pkg], walker));
    return targets.filter(({ isOutline }) => !isOutline);
  };
  const roots = assumedRoots(workspace, platforms.target);
  const indirectIn = (root: RootRequest, tree: Pick<Plan, 'treeSupplyOf'>): Package[] => {
    const isNew = (name: string): boolean => !root.candidates.some((candidate) => candidate.name === name);
    const supply = tree.treeSupplyOf(root);
    const superseded = (roots.lockedIn(root) ?? []).flatMap(({ entry: { name, version } }) =>
      FORMAT_RULES[root.kind].compareVersions(version, supply.versionOf(name) ?? version) < 0 ? name : [],
    );
    const linked = roots.lockDigest ? [] : root.candidates.flatMap(possibleLibrariesOf);
    const names = [...new Set([...roots.lockedFromTree(root), ...superseded, ...linked])].filter(isNew);
    return [...root.keptOut, ...names.flatMap((name) => supply.packageNamed(name) ?? [])];
  };
  const target = { ...wholeTree(withPackagesOfRoots(withTests(product, toTest), indirectIn)), only };
  const plan = outlinePlan(catalogs, { target, platforms, isReplaced }, diagnostics);
  const withSteps = plan.stages.filter(({ pkg }) => !pkg.isOutline);
  const stages = await withRenderedFiles(catalogs, withSteps, diagnostics);
  const publicKeys = product.format && (await publicKeysOf(product.format, catalogs, new Diagnostics()));
  diagnostics.errors.unshift(...catalogs.errors());

  const traitsOf = compiledTraits(workspace, { ...plan, stages, product, publicKeys, warnings: [] }, roots, formats);
  const traitsOfOutline = outlineTraits(workspace, roots, mayPackDifferently ? formats : []);
  const [targets, packaged] = [new Set(plan.targets), new Set(plan.packaged)];
  const inputsOf = new Map(plan.stages.map(({ pkg, inputs }) => [pkg, inputs]));
  const nodes = new Map<string, Node>();
  for (const { pkg, inputs, verifyInputs = [] } of plan.stages) {
    const later = laterTests.get(pkg);
    let needs: TestRoots | undefined = later ? undefined : plan;
    const installations = (): Installations => {
      needs ??= later?.();
      return {
        test: needs?.testRoots.get(pkg),
        runtime: needs?.runtimeRoots.get(pkg),
        image: needs?.imageRoots?.get(pkg),
      };
    };
    const planned: PlannedPackage = {
      pkg,
      key: keyOf(pkg, catalogs),
      isTarget: targets.has(pkg),
      isInProduct:
        product.buildsOnly !== undefined ||
        packaged.has(pkg) ||
        (product !== files &&
          (plan.testRoots.has(pkg) || plan.runtimeRoots.has(pkg) || (plan.imageRoots?.has(pkg) ?? false))),
      buildInputs: pkg.parent ? [...(inputsOf.get(pkg.parent) ?? []), ...inputs] : inputs,
      verifyInputs,
      scannedInputs: packaged.has(pkg) ? (plan.runtimeInputs.get(pkg) ?? []) : [],
      indirectIn: (root) => indirectIn(root, plan),
      installations,
    };
    const traits = pkg.isOutline ? traitsOfOutline(planned) : traitsOf(planned);
    nodes.set(planned.key, Object.assign(planned, { traits }));
  }
  return nodes;
}
