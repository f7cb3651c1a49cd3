import { posix } from 'node:path';
import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { Place } from '../../lib/diagnostics/place';
import type { Catalogs } from '../catalog';
import type { Package } from '../expand/package';
import { renderFile } from '../expand/templating';
import type { Changelog } from '../format/changelog';
import { readTreeFile, settled, type TreeEntry } from '../load/file-tree';
import { TEMPLATE_SUFFIX } from '../load/tree';
import { checkForBuild } from './buildable';
import { readChangelogFiles } from './changelog-file';
import type { Stage } from './input';

export interface RenderedFile {
  /** The file's path, relative to the package's folder. */
  readonly path: string;
  readonly data: Uint8Array;
}

export interface PlannedStage extends Stage {
  readonly files: readonly RenderedFile[];
  /** The entries of the file that `changelog` names. */
  readonly changelog?: Changelog;
}

/** Checks the values that matter only to packages that are built. */
export function checkStages(stages: readonly Stage[], diagnostics: Diagnostics): void {
  const neededAt = new Map<Package | undefined, Place>();
  for (const { inputs } of stages) for (const { pkg, dependency } of inputs) neededAt.set(pkg, dependency.name.at);
  for (const stage of stages) {
    diagnostics.add(stage.pkg.warnings);
    checkForBuild(stage, diagnostics, neededAt.get(stage.pkg));
  }
}

export async function withRenderedFiles(
  catalogs: Catalogs,
  stages: readonly Stage[],
  diagnostics: Diagnostics,
): Promise<PlannedStage[]> {
  const packages = stages.map(({ pkg }) => pkg);
  const files = await renderTemplates(catalogs, packages, diagnostics);
  const changelogs = await readChangelogFiles(catalogs.tree.files, packages, diagnostics);
  return stages.map((stage) => ({ ...stage, files: files.get(stage.pkg) ?? [], changelog: changelogs.get(stage.pkg) }));
}

/**
 * Renders the .tmpl files of the packages. The files are read concurrently but rendered in order, so that errors come
 * in the same order in every run.
 */
export async function renderTemplates(
  { tree }: Catalogs,
  packages: readonly Package[],
  diagnostics: Diagnostics,
): Promise<Map<Package, RenderedFile[]>> {
  const sortKey = ({ path }: TreeEntry): string => path.replaceAll('/', '\0');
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
