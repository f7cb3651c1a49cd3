// The graphs of a tree, cut apart at its packages. Each piece then differs between two revisions only by its own changes.
import { imageConfig, imageSettingsOf } from '../../compiler/image-config';
import { pinnedReference } from '../../compiler/images';
import { contextOf } from '../../compiler/package-context';
import { runTest } from '../../compiler/package-test';
import { runtimeRoot } from '../../compiler/runtime';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { file } from '../../llb/file';
import { local } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { compileWithPackaging } from '../../planner/compile';
import { outlinePlan } from '../../planner/plan';
import type { Product } from '../../planner/product';
import { withTests } from '../../planner/products/everything';
import { files } from '../../planner/products/files';
import { wholeTree } from '../../planner/target';
import { declaredDebDepends, declaredDepends, fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { plainValues } from '../../recipes/expand/variables';
import type { Platforms } from '../../recipes/format/platform';
import { checksumsOf } from '../../recipes/format/source';
import type { Input } from '../../recipes/plan/input';
import { withRenderedFiles } from '../../recipes/plan/prepare';
import { ROOT_PURPOSES } from '../../recipes/plan/root-purposes';
import { offlineOptions } from '../offline';
import { packageFolders } from '../package-folders';
import type { Workspace } from '../workspace';
import { assumedRoots } from './assumed-roots';
import { type Facts, factsOf } from './facts';
import type { Reach } from './reach';

/** Another package that goes into this one. An installed package brings its relations too. */
export interface Edge {
  readonly key: string;
  readonly isInstalled: boolean;
  /** Whether the root's package database has the package's description. */
  readonly isDescribed: boolean;
}

/** One package on one pair of platforms. */
export interface Node {
  readonly pkg: Package;
  /** Whether the package was asked for, and is not only a dependency. */
  readonly isTarget: boolean;
  /** Whether the product ships, installs, tests or describes the package. */
  readonly isInProduct: boolean;
  readonly result: State;
  /** Identifies the package's build, with stand-ins for the packages that it is built from. */
  readonly build: string;
  /** The package's version, and the other metadata that affects a root which installs it. */
  readonly relations: string;
  /** The metadata that is only for people to read. */
  readonly description: string;
  /** The settings that only the package's own targets show, such as checks and checksums. */
  readonly rest: string;
  /** Identifies the package's test and its runtime root, if the plan has them. */
  readonly uses: { readonly test?: string; readonly runtime?: string };
  readonly buildEdges: readonly Edge[];
  /** The packages that go into this package's checks, test, runtime root and scan. */
  readonly checkEdges: readonly Edge[];
  readonly facts: () => Facts;
}

/** The nodes by key. A build's dependencies come before it. */
export type Revision = ReadonlyMap<string, Node>;

/** The part of a tree that is compared. */
export interface Selection {
  readonly platforms: Platforms;
  readonly product: Product;
  /** The names of the targets. If it is undefined, every package is a target. */
  readonly names?: ReadonlySet<string>;
  /** The packages outside the reach are known to be the same in both revisions. */
  readonly reach?: Reach;
}

const keyOf = ({ name, platforms }: Package): string => `${name} ${platforms.build.id} ${platforms.target.id}`;

const withoutPlaces = (values: unknown): string =>
  JSON.stringify(values, (key, value: unknown) =>
    key === 'at' || key === 'given' ? undefined : value instanceof Map ? [...value] : value,
  );

const edgesOf = (inputs: readonly Input[]): Edge[] =>
  inputs.flatMap(({ pkg, root }) =>
    (root?.offers ?? (pkg ? [pkg] : [])).map((other) => ({
      key: keyOf(other),
      isInstalled: root !== undefined,
      isDescribed: root !== undefined && !ROOT_PURPOSES[root.purpose].hostsBuild,
    })),
  );

const standIn = (text: string): State => local({ name: 'context', sharedKey: '', unique: text });

export async function revisionOf(
  workspace: Workspace,
  selection: Selection,
  diagnostics: Diagnostics,
): Promise<Revision> {
  const { catalogs } = workspace;
  const { platforms, product, names, reach } = selection;
  const only = names && reach ? new Set([...names].filter((name) => reach.names.has(name))) : (names ?? reach?.names);
  const isOutside = reach && (({ name }: Package): boolean => !reach.names.has(name));
  const leftOut = reach?.splitsCycles ? { isSkipped: isOutside } : { isReplaced: isOutside };
  const plan = outlinePlan(
    catalogs,
    { target: { ...wholeTree(withTests(product)), only }, platforms, ...leftOut },
    diagnostics,
  );
  const stages = await withRenderedFiles(catalogs, plan.stages, diagnostics);
  const publicKey = await product.format?.readKey(catalogs.tree, new Diagnostics());
  diagnostics.errors.unshift(...catalogs.errors());

  const [folderOf, roots] = [packageFolders(workspace.files), assumedRoots(workspace, platforms.target)];
  const catalog = catalogs.for(platforms);
  const planned = new Set(stages.map(({ pkg }) => pkg.name));
  const compiled = compileWithPackaging(
    { stages, runtimeInputs: plan.runtimeInputs },
    {
      ...offlineOptions(workspace),
      ...roots,
      context: (pkg) => standIn(folderOf(pkg).digest),
      replacement: (name, { id }) => (planned.has(name) || catalog.has(name) ? standIn(`${name} ${id}`) : undefined),
      ownImage: () => file(SCRATCH, [{ mkdir: '/' }]),
    },
  );
  // An image that has the name of a package gets that package's stand-in, so the graph alone would hide its digest.
  const identify = (state: State, inputs: readonly Input[]): string =>
    [
      state?.vertex.digest,
      ...inputs.flatMap(({ dependency }) =>
        dependency.kind === 'image' ? pinnedReference(dependency.name, roots) : [],
      ),
    ].join();
  const labels = plainValues(catalogs.tree.pkgfile?.labels);
  const [targets, packaged] = [new Set(plan.targets), new Set(plan.packaged)];
  const nodes = stages.map(({ pkg, inputs, verifyInputs = [] }): [string, Node] => {
    const { state = SCRATCH, checks = [], downloads = [] } = compiled.stages.get(pkg) ?? {};
    const { recipe } = pkg;
    const [testInputs, runtimeInputs] = [plan.testRoots.get(pkg), plan.runtimeRoots.get(pkg)];
    const context = contextOf(pkg, compiled.options);
    const buildInputs = [...(pkg.parent ? (compiled.planned.get(mainOf(pkg))?.inputs ?? []) : []), ...inputs];
    const scanned = packaged.has(pkg) ? (plan.runtimeInputs.get(pkg) ?? []) : [];
    const node: Node = {
      pkg,
      isTarget: targets.has(pkg),
      isInProduct:
        product.buildsOnly !== undefined ||
        packaged.has(pkg) ||
        (product !== files && (testInputs ?? runtimeInputs) !== undefined),
      result: state,
      build: identify(state, buildInputs),
      relations: withoutPlaces([
        [fullVersionOf(pkg), declaredDepends(pkg), recipe.license, recipe.apk, recipe.scan],
        [recipe.deb, recipe.rpm, recipe.owners, declaredDebDepends(pkg)],
        [pkg.scanRules !== 'own' && { ...pkg.scanRules, onlyWarn: [] }, pkg.fileCapabilities],
      ]),
      description: withoutPlaces([recipe.description, recipe.url, pkg.maintainer, pkg.commit]),
      rest: withoutPlaces([
        checks.map((output) => identify(output, verifyInputs)),
        downloads.map(({ source }) => source.kind === 'file' && checksumsOf(source)),
        [imageConfig(imageSettingsOf(pkg), labels), recipe.checks, pkg.test !== undefined],
        [pkg.scanRules, pkg.fileOwners, pkg.embeddedSbom],
        pkg.dependencies,
        product.format && [publicKey?.name, publicKey?.pem, catalogs.tree.pkgfile?.[product.format.name]],
      ]),
      uses: {
        test: testInputs && identify(runTest(testInputs, compiled.results, context).state, testInputs),
        runtime: runtimeInputs && identify(runtimeRoot(pkg, runtimeInputs, compiled.results, context), runtimeInputs),
      },
      buildEdges: edgesOf(buildInputs),
      checkEdges: edgesOf([...verifyInputs, ...(testInputs ?? []), ...(runtimeInputs ?? []), ...scanned]),
      facts: () => factsOf(pkg, buildInputs, folderOf(pkg), roots),
    };
    return [keyOf(pkg), node];
  });
  return new Map(nodes);
}
