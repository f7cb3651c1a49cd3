import { groupBy } from '../lib/io/groups';
import type { Action } from '../llb/file';
import type { State } from '../llb/state';
import { mainOf, type Package, sourceAtRecipe, type SourceFolder } from '../recipes/expand/package';
import { packagesWithWork, type Plan } from '../recipes/plan/plan';
import type { PlannedStage } from '../recipes/plan/prepare';
import { OUTPUT_DIRECTORY, RECIPE_FILE, VARIABLES_FILE } from '../recipes/load/tree';
import { inBatches } from './layers';

const PACKAGE_DIRECTORY = '/pkg';
/**
 * Each time that the daemon hashes one folder of an upload, it saves its record of the whole upload. With all folders of
 * a large tree in one upload, that work would grow with the square of their number.
 */
const MOST_FOLDERS_IN_AN_UPLOAD = 128;

export interface Selection {
  readonly include?: readonly string[];
  /** Paths to upload together with the targets of their symlinks. */
  readonly follow?: readonly string[];
  readonly exclude: readonly string[];
}

/** Gives a state with at least this part of the tree. */
export type Select = (purpose: string, selection: Selection) => State;

/**
 * The files that are left out of /pkg. Recipes are among them, so that editing a recipe changes no file of the build.
 */
export const NOT_PACKAGE_FILES = [`**/${RECIPE_FILE}`, `**/${VARIABLES_FILE}`, OUTPUT_DIRECTORY];

/** Makes a pattern that matches this path. Clients differ in how they escape, so each special character becomes `?`. */
export function patternFor(path: string): string {
  return path.replace(/[*?[\]\\^]|^[!\s]|\s$/g, '?');
}

/** The ignore patterns for the files that these source folders leave out. */
export function notInWorkspaces(workspaces: readonly SourceFolder[]): string[] {
  const folders = new Set(workspaces.map(({ from }) => from));
  const isInside = (path: string): boolean => {
    for (let slash = path.indexOf('/'); slash >= 0; slash = path.indexOf('/', slash + 1))
      if (folders.has(path.slice(0, slash))) return true;
    return folders.has('.');
  };
  const { paths = [], patterns = [] } = workspaces[0]?.exclude ?? {};
  return [...paths.filter(isInside).map(patternFor), ...patterns];
}

/**
 * Returns a function that gives the upload of the build context from which a package copies its files. `ignored` are
 * the patterns of .dockerignore.
 */
export function uploadsFor(
  plans: readonly Plan[],
  ignored: readonly string[],
  select: Select,
): (pkg: Package) => State {
  // A source folder at the tree's root leaves out more files than others do, so it has an upload of its own.
  const purposeOf = ({ sourceFolder }: Package): string =>
    !sourceFolder ? 'package files' : sourceFolder.from === '.' ? 'source folder' : 'source folders';
  const folderOf = ({ sourceFolder, folder }: Package): string => sourceFolder?.from ?? folder.path;
  const upload = (purpose: string, packages: readonly Package[]): State => {
    const workspaces = packages.flatMap(({ sourceFolder }) => sourceFolder ?? []);
    const folders = new Set(packages.map(folderOf));
    const paths = folders.has('.') ? [] : [...folders].sort().map(patternFor);
    return workspaces.length > 0
      ? select(purpose, { follow: paths, exclude: [...ignored, ...notInWorkspaces(workspaces)] })
      : select(purpose, { include: paths, exclude: [...ignored, ...NOT_PACKAGE_FILES] });
  };
  const all = plans.flatMap(packagesWithWork).filter((pkg) => !sourceAtRecipe(mainOf(pkg)));
  const uploads = new Map<string, State>();
  for (const [purpose, packages] of groupBy(all, purposeOf)) {
    for (const [index, batch] of inBatches([...groupBy(packages, folderOf)], MOST_FOLDERS_IN_AN_UPLOAD).entries()) {
      const state = upload(
        index > 0 ? `${purpose} ${index + 1}` : purpose,
        batch.flatMap(([, members]) => members),
      );
      for (const [folder] of batch) uploads.set(`${purpose}/${folder}`, state);
    }
  }
  return (pkg) => uploads.get(`${purposeOf(pkg)}/${folderOf(pkg)}`) ?? null;
}

/** Fills /pkg. The copy's cache key is the content of the package's folder alone. */
export function packageFileActions({ pkg, files }: PlannedStage, context: State): Action[] {
  return [
    { copy: context, from: `/${pkg.folder.path}`, to: PACKAGE_DIRECTORY },
    ...files.map(({ path, data }) => ({ write: `${PACKAGE_DIRECTORY}/${path}`, data })),
  ];
}
