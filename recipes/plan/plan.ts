import { posix } from 'node:path';
import { type Diagnostic, Diagnostics, distinct, quoted } from '../../diagnostics/diagnostics';
import type { Catalog, Catalogs } from '../catalog';
import { familyOf, fullVersionOf, type Package, wholeFamilyOf } from '../expand/package';
import type { Pkgfile } from '../format/pkgfile';
import type { Platform, Platforms } from '../format/platform';
import { parseTarget, type Product, type Target, WHOLE_TREE } from '../format/target';
import { buildsFor, checkInputs } from './buildable';
import type { Input, RootRequest, Stage } from './input';
import { checkPackageable, type PublicKey, readPublicKey } from './packaging';
import { type PlannedStage, prepareStages } from './prepare';
import { type Circumstances, Resolver } from './resolve';
import type { BrokenCycle } from './roots';
import { type Published, publishedFileOf, type RepositoryFile } from './published';

/** Stages that can be compiled together. */
export interface StagePlan {
  /** Dependencies come first. */
  readonly stages: readonly PlannedStage[];
  /** What each package that is scanned or packed needs at run time. */
  readonly runtimeInputs: ReadonlyMap<Package, readonly Input[]>;
  readonly published?: Published;
}

/** What a product needs beside the builds of its packages. */
interface ProductNeeds {
  /** The packages that the product scans or ships. */
  readonly packaged: readonly Package[];
  /** For each package, what NAME/runtime lays it over. */
  readonly runtimeRoots: ReadonlyMap<Package, readonly Input[]>;
  /** For each package whose test runs, the root of that. */
  readonly testRoots: ReadonlyMap<Package, readonly Input[]>;
}

/** All that one target needs on one platform, checked. */
export interface Plan extends StagePlan, ProductNeeds, Target {
  readonly platforms: Platforms;
  /** The package that the target names, or all that `all` stands for. There is at least one. */
  readonly targets: readonly [Package, ...Package[]];
  readonly stagesBehind: (input: Input) => Package[];
  readonly apk: Pkgfile['apk'];
  readonly publicKey?: PublicKey;
  readonly distPrefix: string;
  readonly brokenCycles: readonly BrokenCycle[];
  readonly warnings: readonly Diagnostic[];
}

export interface PlanRequest extends Circumstances {
  readonly target: string | undefined;
  /** In place of a target, asks for the build of every package. */
  readonly isWholeTree?: boolean;
  readonly platforms: Platforms;
}

/** What `all` stands for. To build what is missing, the melange files whose packages are all published are not compiled. */
function namesOfTree(
  catalog: Catalog,
  product: Product,
  published: Published | undefined,
  diagnostics: Diagnostics,
): string[] {
  const names = catalog.names().sort();
  const missing =
    ['apk', 'files'].includes(product) && published ? names.filter((name) => !published.files.has(name)) : names;
  const buildable = (pkg: Package | undefined): string[] =>
    pkg && diagnostics.attempt(() => buildsFor(pkg)) ? [pkg.name] : [];
  if (missing.length === names.length) return catalog.all().flatMap(buildable).sort();
  const wanted = missing.flatMap((name) => buildable(catalog.get(name)));
  // If nothing is missing, one published package stands for the tree.
  return wanted.length > 0 ? wanted : [...(published?.files.keys() ?? [])].slice(0, 1);
}

function resolveTarget(
  catalogs: Catalogs,
  request: PlanRequest,
  diagnostics: Diagnostics,
): Target & ProductNeeds & { targets: Package[]; resolver: Resolver } {
  const { platforms } = request;
  const catalog = catalogs.for(platforms);
  const resolver = new Resolver(catalogs, diagnostics, request);
  const target: Target = request.isWholeTree
    ? { name: WHOLE_TREE, product: 'files', isWholeTree: true }
    : parseTarget(request.target || (catalogs.defaultTarget ?? ''), catalog);
  const names = target.isWholeTree
    ? namesOfTree(catalog, target.product, request.published, diagnostics)
    : [target.name].filter(Boolean);
  if (names.length === 0) diagnostics.error('UnknownPackage', noTarget(target, catalog.names().sort(), platforms));
  const targets = names.flatMap((name) => resolver.find('target', name, platforms) ?? []);
  for (const pkg of targets) resolver.add(pkg);
  const [named] = target.isWholeTree ? [] : targets;
  if (named && resolver.isPublished(named))
    diagnostics.warn(
      'Published',
      `${named.name} ${fullVersionOf(named)} is published, so it is not built; to build a change, raise its release`,
      named.at,
    );
  return { ...target, targets, resolver, ...addProduct(targets, target.product, resolver, diagnostics) };
}

/** Throws an InputError with every fault of the tree's files, and of the packages that the target needs. */
export async function planTarget(catalogs: Catalogs, request: PlanRequest): Promise<Plan> {
  const { tree } = catalogs;
  const diagnostics = new Diagnostics();
  const { resolver, targets, ...resolved } = resolveTarget(catalogs, request, diagnostics);
  const publicKey = resolved.product === 'apk' ? await readPublicKey(tree, diagnostics) : undefined;
  checkInputs([...resolver.runtimeInputs.values(), ...resolved.testRoots.values()].flat(), diagnostics);
  const stages = await prepareStages(catalogs, [...resolver.stages.values()], diagnostics);
  diagnostics.errors.unshift(...catalogs.errors());
  diagnostics.throwErrors();
  return {
    ...resolved,
    platforms: request.platforms,
    targets: targets as [Package, ...Package[]],
    stages,
    runtimeInputs: resolver.runtimeInputs,
    published: request.published,
    stagesBehind: resolver.stagesBehind,
    apk: tree.pkgfile?.apk,
    publicKey,
    distPrefix: posix.resolve('/', tree.pkgfile?.dist?.prefix?.value ?? 'dist'),
    brokenCycles: resolver.roots.brokenCycles,
    warnings: distinct([...tree.diagnostics, ...diagnostics.warnings]),
  };
}

/** Every input of every root of a plan. */
export function allInputs({
  stages,
  runtimeInputs,
  runtimeRoots,
  testRoots,
}: Omit<StagePlan, 'stages'> & ProductNeeds & { stages: readonly Stage[] }): Input[] {
  return [
    ...stages.flatMap(({ inputs, verifyInputs = [] }) => [...inputs, ...verifyInputs]),
    ...[...runtimeInputs.values(), ...runtimeRoots.values(), ...testRoots.values()].flat(),
  ];
}

export const rootRequestsOf = (plan: Plan): RootRequest[] => allInputs(plan).flatMap(({ root }) => root ?? []);

/** The published APKs whose files a plan takes in place of a stage's. */
export function publishedStagesOf(plan: Plan): RepositoryFile[] {
  const { published, product, targets, packaged } = plan;
  if (!published?.files.size) return [];
  const scanned = product === 'sbom' ? [] : [...packaged, ...plan.stages.map(({ pkg }) => pkg)];
  const { stages, runtimeRoots, testRoots } = plan;
  const runtimeInputs = new Map(scanned.map((pkg) => [pkg, plan.runtimeInputs.get(pkg) ?? []]));
  const inputs = allInputs({ stages, runtimeInputs, runtimeRoots, testRoots, packaged }).flatMap(
    ({ pkg }) => pkg ?? [],
  );
  const used = [...(product === 'apk' ? [] : targets), ...scanned.flatMap(wholeFamilyOf), ...inputs];
  return [...new Set(used.flatMap((pkg) => publishedFileOf(pkg, published) ?? []))];
}

/** The `context` dependencies of all that a target needs. Faults are left for `planTarget` to report. */
export function contextsFed(
  catalogs: Catalogs,
  request: PlanRequest,
): { readonly name: string; readonly platform: Platform }[] {
  const { resolver, ...needs } = resolveTarget(catalogs, request, new Diagnostics());
  return allInputs({ ...needs, stages: [...resolver.stages.values()], runtimeInputs: resolver.runtimeInputs })
    .filter(({ dependency }) => dependency.kind === 'context')
    .map(({ dependency, platform }) => ({ name: dependency.name.value, platform }));
}

function addProduct(
  targets: readonly Package[],
  product: Product,
  resolver: Resolver,
  diagnostics: Diagnostics,
): ProductNeeds {
  const tested = new Set(
    ['test', 'lock', 'sources'].includes(product) ? targets.flatMap((pkg) => [pkg, ...pkg.subpackages]) : [],
  );
  for (const pkg of tested) resolver.add(pkg);
  // Installing a package is the least test that it can have.
  const withRuntimeRoot = new Set([
    ...(['runtime', 'lock', 'sbom'].includes(product) ? targets : []),
    ...[...tested].filter((pkg) => !pkg.test && resolver.canBeInstalled(pkg)),
  ]);
  const runtimeRoots = new Map(Array.from(withRuntimeRoot, (pkg) => [pkg, resolver.addRuntimeRoot(pkg)]));
  const testRoots = new Map(
    [...tested].flatMap((pkg) => (pkg.test ? [[pkg, resolver.addTest(pkg, pkg.test)] as const] : [])),
  );
  if (['files', 'runtime', 'lock', 'test', 'sources'].includes(product))
    return { packaged: [], runtimeRoots, testRoots };

  const ships = product === 'apk' || product === 'dist';
  const named = targets.flatMap((pkg) => [pkg, ...(product === 'apk' ? pkg.subpackages : [])]);
  const packages = new Map(named.map((pkg) => [pkg.name, pkg]));
  // Runtime stages are added to the map during the loop, which then visits them too.
  for (const pkg of packages.values()) {
    for (const member of ships || product === 'report' ? [pkg, ...familyOf(pkg)] : []) resolver.add(member);
    const inputs = resolver.addRuntime(pkg);
    if (!ships) continue;
    checkPackageable(pkg, product, diagnostics);
    for (const { pkg: needed, dependency } of inputs) {
      if (needed && needed.platforms.target.id !== pkg.platforms.target.id)
        diagnostics.error(
          'UnsupportedPlatform',
          `${quoted(needed.name)} is for another platform, so it cannot be packaged with ${quoted(pkg.name)}`,
          dependency.at,
        );
      else if (needed && !packages.has(needed.name)) packages.set(needed.name, needed);
    }
  }
  const packaged = [...packages.values()].filter((pkg) => product !== 'apk' || !resolver.isPublished(pkg));
  for (const pkg of product === 'apk' ? packaged : []) {
    const other = familyOf(pkg).find((member) => resolver.isPublished(member));
    if (other)
      diagnostics.warn(
        'Published',
        `${pkg.name} is new, and ${other.name} of the same build stays as it is published; raise the release to renew both`,
        pkg.at,
      );
  }
  return { packaged: packaged.sort((a, b) => (a.name < b.name ? -1 : 1)), runtimeRoots, testRoots };
}

const MOST_NAMES_SHOWN = 20;

function noTarget({ isWholeTree }: Target, names: readonly string[], { target }: Platforms): string {
  if (isWholeTree) return `no package of the tree builds for ${target.id}`;
  if (names.length === 0) return 'no --target is given, and the tree has no pkg.yaml that loads';
  const more = names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : '';
  return `no --target is given; name a package of this Pkgfile: ${names.slice(0, MOST_NAMES_SHOWN).join(', ')}${more}`;
}

/** Cuts a plan down to what some of its packages need. The function that it returns is cheap to call many times. */
export function partsOf({ stages, runtimeInputs, published }: StagePlan): (packages: readonly Package[]) => StagePlan {
  const positions = new Map(stages.map((stage, position) => [stage.pkg, { stage, position }]));
  return (packages) => {
    const reached = new Set(packages);
    for (const pkg of reached) for (const needed of positions.get(pkg)?.stage.needs ?? []) reached.add(needed);
    const found = [...reached].flatMap((pkg) => positions.get(pkg) ?? []).sort((a, b) => a.position - b.position);
    return { stages: found.map(({ stage }) => ({ ...stage, verifyInputs: undefined })), runtimeInputs, published };
  };
}
