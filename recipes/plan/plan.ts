import { posix } from 'node:path';
import type { Catalogs } from '../expand/catalog';
import { familyOf, type Package } from '../expand/package';
import { checkPackageable, type PublicKey, readPublicKey } from './packaging';
import { checkForBuild, checkImages } from './buildable';
import { type Diagnostic, distinct, quoted, Diagnostics } from '../../diagnostics/diagnostics';
import { readTreeFile, settled, type TreeFile } from '../load/file-tree';
import type { Platform, Platforms } from '../format/platform';
import { type Input, Resolver, type Stage } from './resolve';
import { parseTarget, type Product } from '../format/target';
import { renderFile } from '../expand/templating';
import { TEMPLATE_SUFFIX } from '../load/tree';

export interface RenderedFile {
  /** Relative to the package's folder. */
  readonly path: string;
  readonly data: Uint8Array;
}

export interface PlannedStage extends Stage {
  readonly files: readonly RenderedFile[];
}

/** All that one target needs on one platform, checked. */
export interface Plan {
  readonly root: Package;
  readonly product: Product;
  /** For the packages of the product, what each needs at run time. */
  readonly runtimeInputs: ReadonlyMap<Package, readonly Input[]>;
  /** The packages that the product scans or ships. */
  readonly packaged: readonly Package[];
  readonly publicKey?: PublicKey;
  readonly distPrefix: string;
  /** Dependencies first. */
  readonly stages: readonly PlannedStage[];
  readonly warnings: readonly Diagnostic[];
}

export interface PlanRequest {
  readonly target: string | undefined;
  readonly platforms: Platforms;
  readonly isReplaced?: (pkg: Package) => boolean;
}

/** Throws an InputError with every fault of the tree's files, and of the packages that the target needs. */
export async function planTarget(catalogs: Catalogs, { target, platforms, isReplaced }: PlanRequest): Promise<Plan> {
  const diagnostics = new Diagnostics();
  const resolver = new Resolver(catalogs, diagnostics, isReplaced);
  const { name, product } = parseTarget(target ?? '', catalogs.for(platforms).packages);
  const root = name
    ? resolver.find('target', name, platforms)
    : diagnostics.error('UnknownPackage', noTarget(catalogs, platforms));
  if (root) resolver.add(root);
  const { packaged, runtimeInputs } = addProduct(root, product, resolver, diagnostics);
  const publicKey = product === 'apk' ? await readPublicKey(catalogs.tree, diagnostics) : undefined;
  const distPrefix = posix.resolve('/', catalogs.tree.pkgfile?.dist?.prefix?.value ?? 'dist');
  checkImages([...runtimeInputs.values()].flat(), diagnostics);
  const stages = await prepareStages(catalogs, [...resolver.stages.values()], diagnostics);
  diagnostics.errors.unshift(...catalogs.errors());
  diagnostics.throwErrors();
  return {
    root: root as Package,
    product,
    runtimeInputs,
    packaged,
    publicKey,
    distPrefix,
    stages,
    warnings: distinct([...catalogs.tree.diagnostics, ...diagnostics.warnings]),
  };
}

/** The `context` dependencies of all that a target needs. Faults are left for `planTarget` to report. */
export function contextsFed(
  catalogs: Catalogs,
  { target = '', platforms }: PlanRequest,
): { readonly name: string; readonly platform: Platform }[] {
  const diagnostics = new Diagnostics();
  const resolver = new Resolver(catalogs, diagnostics);
  const { name, product } = parseTarget(target, catalogs.for(platforms).packages);
  const root = resolver.find('target', name, platforms);
  if (root) resolver.add(root);
  const { runtimeInputs } = addProduct(root, product, resolver, diagnostics);
  return [...resolver.stages.values()]
    .flatMap(({ inputs, verifyInputs = [] }) => [...inputs, ...verifyInputs])
    .concat(...runtimeInputs.values())
    .filter(({ dependency }) => dependency.kind === 'context')
    .map(({ dependency, platform }) => ({ name: dependency.name.value, platform }));
}

/** Adds what a product needs beside the package's build. */
function addProduct(
  root: Package | undefined,
  product: Product,
  resolver: Resolver,
  diagnostics: Diagnostics,
): Pick<Plan, 'packaged' | 'runtimeInputs'> {
  const runtimeInputs = new Map<Package, readonly Input[]>();
  if (!root || product === 'files') return { packaged: [], runtimeInputs };
  const ships = product === 'apk' || product === 'dist';
  const packages = new Map([root, ...(product === 'apk' ? root.subpackages : [])].map((pkg) => [pkg.name, pkg]));
  // Runtime stages are added to the map during the loop, which then visits them too.
  for (const pkg of packages.values()) {
    for (const member of ships || product === 'report' ? [pkg, ...familyOf(pkg)] : []) resolver.add(member);
    const inputs = resolver.addRuntime(pkg);
    runtimeInputs.set(pkg, inputs);
    if (!ships) continue;
    checkPackageable(pkg, product, diagnostics);
    for (const { pkg: needed, dependency } of inputs) {
      if (needed && needed.platforms.target.id !== root.platforms.target.id)
        diagnostics.error(
          'UnsupportedPlatform',
          `${quoted(needed.name)} is for another platform, so it cannot be packaged with ${quoted(root.name)}`,
          dependency.at,
        );
      else if (needed && !packages.has(needed.name)) packages.set(needed.name, needed);
    }
  }
  return { packaged: [...packages.values()].sort((a, b) => (a.name < b.name ? -1 : 1)), runtimeInputs };
}

const MOST_NAMES_SHOWN = 20;

function noTarget(catalogs: Catalogs, platforms: Platforms): string {
  const names = [...catalogs.for(platforms).packages.keys()].sort();
  if (names.length === 0) return 'no --target is given, and the tree has no pkg.yaml that loads';
  const more = names.length > MOST_NAMES_SHOWN ? ` and ${names.length - MOST_NAMES_SHOWN} more` : '';
  return `no --target is given; name a package of this Pkgfile: ${names.slice(0, MOST_NAMES_SHOWN).join(', ')}${more}`;
}

/** Checks what only matters to packages that are built, and renders their templates. */
export async function prepareStages(
  catalogs: Catalogs,
  stages: readonly Stage[],
  diagnostics: Diagnostics,
): Promise<PlannedStage[]> {
  for (const stage of stages) {
    diagnostics.add(stage.pkg.warnings);
    checkForBuild(stage, diagnostics);
  }
  const files = await renderTemplates(
    catalogs,
    stages.map(({ pkg }) => pkg),
    diagnostics,
  );
  return stages.map((stage) => ({ ...stage, files: files.get(stage.pkg) ?? [] }));
}

/** The files are read at once but rendered in order, so that faults come in the same order in every run. */
export async function renderTemplates(
  { tree }: Catalogs,
  packages: readonly Package[],
  diagnostics: Diagnostics,
): Promise<Map<Package, RenderedFile[]>> {
  const sortKey = ({ path }: TreeFile): string => path.replaceAll('/', '\0');
  const jobs = packages
    .filter((pkg) => !pkg.parent)
    .flatMap((pkg) =>
      pkg.folder.templates.toSorted((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1)).map((file) => ({ pkg, file })),
    );
  const contents = await Promise.allSettled(jobs.map(({ file }) => readTreeFile(tree.files, file)));
  const rendered = new Map(packages.map((pkg): [Package, RenderedFile[]] => [pkg, []]));
  for (const [index, { pkg, file }] of jobs.entries()) {
    const data = diagnostics.attempt(() => renderFile(file.path, settled(contents[index]), pkg.variables, diagnostics));
    if (data)
      rendered
        .get(pkg)
        ?.push({ path: posix.relative(pkg.folder.path, file.path).slice(0, -TEMPLATE_SUFFIX.length), data });
  }
  return rendered;
}
