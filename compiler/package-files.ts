import type { Action } from '../llb/file';
import type { State } from '../llb/state';
import type { Plan } from '../recipes/plan/plan';
import type { PlannedStage } from '../recipes/plan/prepare';
import { OUTPUT_DIRECTORY, RECIPE_FILE, VARIABLES_FILE } from '../recipes/load/tree';

const PACKAGE_DIRECTORY = '/pkg';

export interface Selection {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

/** /pkg leaves out the recipes, so that editing one changes no file of the build. */
export const NOT_PACKAGE_FILES = [`**/${RECIPE_FILE}`, `**/${VARIABLES_FILE}`, OUTPUT_DIRECTORY];

/** Makes a pattern that matches this path. Clients differ in how they escape, so each special character becomes `?`. */
export function patternFor(path: string): string {
  return path.replace(/[*?[\]\\^]|^[!\s]|\s$/g, '?');
}

/** The part of the tree that these plans copy from. `ignored` are the patterns of .dockerignore. */
export function selectPackageFiles(plans: readonly Plan[], ignored: readonly string[]): Selection {
  const folders = new Set(plans.flatMap((plan) => plan.stages.map(({ pkg }) => pkg.folder.path)));
  return {
    include: folders.has('.') ? [] : [...folders].sort().map(patternFor),
    exclude: [...ignored, ...NOT_PACKAGE_FILES],
  };
}

/** Fills /pkg. The copy's cache key is the content of the package's folder alone. */
export function packageFileActions({ pkg, files }: PlannedStage, context: State): Action[] {
  return [
    { copy: context, from: `/${pkg.folder.path}`, to: PACKAGE_DIRECTORY },
    ...files.map(({ path, data }) => ({ write: `${PACKAGE_DIRECTORY}/${path}`, data })),
  ];
}
