import { posix } from 'node:path';
import type { Catalogs, Package } from './catalog';
import { type Diagnostic, distinct, quoted, Report } from './diagnostics';
import { normalizeReference } from './image-reference';
import type { Platforms } from './platform';
import { Resolver, type Stage } from './resolve';
import { NO_VALUE } from './template/execute';
import { renderFile } from './templating';
import { readTreeFile, TEMPLATE_SUFFIX } from './tree';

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
  const root = target ? resolver.find('target', target, platforms) : report.error(noTarget(catalogs, platforms));
  if (root) resolver.add(root);
  const stages = await prepareStages(catalogs, [...resolver.stages.values()], report);
  report.errors.unshift(...catalogs.errors());
  report.throwErrors();
  return { root: root as Package, stages, warnings: distinct([...catalogs.tree.diagnostics, ...report.warnings]) };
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
  const files = await Promise.all(stages.map(({ pkg }) => readTemplates(catalogs, pkg)));
  return stages.map((stage, index) => {
    report.add(stage.pkg.warnings);
    checkAddresses(stage, report);
    return { ...stage, files: files[index]?.(report) ?? [] };
  });
}

/** Reads now and renders later, so that faults come in the order of the stages and not of the reads. */
async function readTemplates({ tree }: Catalogs, pkg: Package): Promise<(report: Report) => RenderedFile[]> {
  const templates = pkg.folder.templates.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  const contents = await Promise.allSettled(templates.map((template) => readTreeFile(tree.files, template)));
  return (report) =>
    templates.flatMap(({ path }, index) => {
      const content = contents[index];
      const data =
        content?.status === 'fulfilled'
          ? report.attempt(() => renderFile(path, content.value, pkg.variables, report))
          : report.record(content?.reason);
      return data ? [{ path: posix.relative(pkg.folder.path, path).slice(0, -TEMPLATE_SUFFIX.length), data }] : [];
    });
}

/** An address often holds a build argument that only some targets are given, so loading cannot judge it. */
function checkAddresses({ pkg, inputs }: Stage, report: Report): void {
  const cause = (value: string): string => (value.includes(NO_VALUE) ? ': a variable in it is not defined' : '');
  for (const { kind, name } of inputs.map((input) => input.dependency)) {
    if (kind !== 'image' || normalizeReference(name.value)) continue;
    report.error(`${quoted(name.value)} is not an image reference${cause(name.value)}`, name.at);
  }
  for (const { url } of pkg.recipe.steps.flatMap((step) => step.sources)) {
    if (/^https?:\/\//.test(url.value) && URL.canParse(url.value)) continue;
    report.error(`${quoted(url.value)} is not an HTTP or HTTPS address${cause(url.value)}`, url.at);
  }
}
