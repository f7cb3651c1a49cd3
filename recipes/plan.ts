import { posix } from 'node:path';
import type { Catalogs } from './catalog';
import { familyOf, type Package } from './package';
import { checkPackageable, type PublicKey, readPublicKey } from './packaging';
import { checkForBuild, checkImages } from './checks';
import { type Diagnostic, distinct, quoted, Report } from './diagnostics';
import { readTreeFile, settled, type TreeFile } from './file-tree';
import type { Platform, Platforms } from './platform';
import { type Input, Resolver, type Stage } from './resolve';
import { parseTarget, type Product } from './target';
import { renderFile } from './templating';
import { TEMPLATE_SUFFIX } from './tree';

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
  /** Those that the product scans or ships. */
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
  const report = new Report();
  const resolver = new Resolver(catalogs, report, isReplaced);
  const { name, product } = parseTarget(target ?? '', catalogs.for(platforms));
  const root = name ? resolver.find('target', name, platforms) : report.error(noTarget(catalogs, platforms));
  if (root) resolver.add(root);
  const { packaged, runtimeInputs } = addProduct(root, product, resolver, report);
  const publicKey = product === 'apk' ? await readPublicKey(catalogs.tree, report) : undefined;
  const distPrefix = posix.resolve('/', catalogs.tree.pkgfile?.dist?.prefix?.value ?? 'dist');
  checkImages([...runtimeInputs.values()].flat(), report);
  const stages = await prepareStages(catalogs, [...resolver.stages.values()], report);
  report.errors.unshift(...catalogs.errors());
  report.throwErrors();
  return {
    root: root as Package,
    product,
    runtimeInputs,
    packaged,
    publicKey,
    distPrefix,
    stages,
    warnings: distinct([...catalogs.tree.diagnostics, ...report.warnings]),
  };
}

/** The `context` dependencies of all that a target needs. Faults are left for `planTarget` to report. */
export function contextsFed(
  catalogs: Catalogs,
  { target = '', platforms }: PlanRequest,
): { readonly name: string; readonly platform: Platform }[] {
  const report = new Report();
  const resolver = new Resolver(catalogs, report);
  const { name, product } = parseTarget(target, catalogs.for(platforms));
  const root = resolver.find('target', name, platforms);
  if (root) resolver.add(root);
  const { runtimeInputs } = addProduct(root, product, resolver, report);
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
  report: Report,
): Pick<Plan, 'packaged' | 'runtimeInputs'> {
  const runtimeInputs = new Map<Package, readonly Input[]>();
  if (!root || product === 'files') return { packaged: [], runtimeInputs };
  const ships = product === 'apk' || product === 'dist';
  const packages = new Map([root, ...(product === 'apk' ? root.subpackages : [])].map((pkg) => [pkg.name, pkg]));
  // The map grows while it is walked.
  for (const pkg of packages.values()) {
    for (const member of ships || product === 'report' ? [pkg, ...familyOf(pkg)] : []) resolver.add(member);
    const inputs = resolver.addRuntime(pkg);
    runtimeInputs.set(pkg, inputs);
    if (!ships) continue;
    checkPackageable(pkg, product, report);
    for (const { pkg: needed, dependency } of inputs) {
      if (needed && needed.platforms.target.id !== root.platforms.target.id)
        report.error(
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
  report: Report,
): Promise<PlannedStage[]> {
  for (const stage of stages) {
    report.add(stage.pkg.warnings);
    checkForBuild(stage, report);
  }
  const files = await renderTemplates(
    catalogs,
    stages.map(({ pkg }) => pkg),
    report,
  );
  return stages.map((stage) => ({ ...stage, files: files.get(stage.pkg) ?? [] }));
}

/** Reads all at once but renders in order, so that faults come in the same order in every run. */
export async function renderTemplates(
  { tree }: Catalogs,
  packages: readonly Package[],
  report: Report,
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
    const data = report.attempt(() => renderFile(file.path, settled(contents[index]), pkg.variables, report));
    if (data)
      rendered
        .get(pkg)
        ?.push({ path: posix.relative(pkg.folder.path, file.path).slice(0, -TEMPLATE_SUFFIX.length), data });
  }
  return rendered;
}
