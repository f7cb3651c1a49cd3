// Finds the melange files that were edited between two revisions, in their text, their pipelines, their sources
// or their settings.
import type { Package, SourceFolder } from '../../recipes/expand/package';
import type { Platforms } from '../../recipes/format/platform';
import type { FileSummary } from '../../recipes/load/melange-files';
import type { MelangeFiles } from '../../recipes/melange/files';
import { packageFolders } from '../package-folders';
import { bytesOf, isSameBytes, type Workspace } from '../workspace';
import { effectOn, hasIdleTest, hasOtherTestRoots, settingsAroundSteps } from './settings';

/** A melange file of the working tree. */
export interface ComparedFile extends Pick<FileSummary, 'packages'> {
  readonly path: string;
  /**
   * The outline (a package without its steps) of the file's main package, for each pair of platforms. It is undefined
   * if the file is edited.
   */
  readonly outlines?: readonly Package[];
  /**
   * The outlines in the earlier revision. They are the same objects as `outlines`, unless a setting of the Pkgfile that
   * outlines depend on has changed.
   */
  readonly earlierOutlines?: readonly Package[];
  /** Whether the file's steps are known to differ, although the file is not edited. */
  readonly isRebuilt?: boolean;
}

export interface Edits {
  readonly files: readonly ComparedFile[];
  /** The packages that the edited and the deleted files had in the earlier revision. */
  readonly earlierPackages: FileSummary['packages'];
  readonly sharesOutlines: boolean;
}

/** The keys whose values differ, or that only one of the maps has. */
function changedKeys<Value>(
  before: ReadonlyMap<string, Value>,
  now: ReadonlyMap<string, Value>,
  isSame: (a: Value, b: Value) => boolean,
): Set<string> {
  const keys = [...before.keys(), ...now.keys()];
  return new Set(
    keys.filter((key) => !before.has(key) || !now.has(key) || !isSame(before.get(key) as Value, now.get(key) as Value)),
  );
}

const recipesOf = ({ summaries }: MelangeFiles): Map<string, Uint8Array | undefined> =>
  new Map(Array.from(summaries.keys(), ({ path, content }) => [path, bytesOf(content)]));

const envFilesOf = ({ listed }: MelangeFiles): Map<string, Uint8Array | undefined> =>
  new Map(Array.from(listed.envFiles, ([path, content]) => [path, bytesOf(content)]));

function pipelinesOf({ tree: { pipelines } }: MelangeFiles): Map<string, string | undefined> {
  return new Map(pipelines.namesFor('melange').map((name) => [name, pipelines.textOf(name)]));
}

/** Returns a function that says whether the files of a source folder have changed. */
function sourceComparer(before: Workspace, now: Workspace): (folder: SourceFolder) => boolean {
  const [then, today] = [packageFolders(before.files), packageFolders(now.files)];
  const paths = before.catalogs.melangeFiles?.recipePaths ?? [];
  return (sourceFolder) =>
    today({ sourceFolder }).digest !==
    then({ sourceFolder: { ...sourceFolder, exclude: { ...sourceFolder.exclude, paths } } }).digest;
}

/**
 * Compares the melange files of two revisions. A file with an error counts as edited, and so does a file whose steps
 * read a changed setting. With `needsNoReasons`, a file whose steps are certain to differ through a setting is only
 * marked as rebuilt, so that its steps need not be compiled. Returns `undefined` if every file must be compiled.
 */
export function editsBetween(
  revisions: { readonly before: Workspace; readonly now: Workspace },
  pairs: readonly Platforms[],
  needsNoReasons = false,
): Edits | undefined {
  const { before, now } = revisions;
  const [then, today] = [before.catalogs.melangeFiles, now.catalogs.melangeFiles];
  if (!then || !today) return undefined;
  const hasSameSettings =
    isSameBytes(before.pkgfile?.bytes, now.pkgfile?.bytes) &&
    changedKeys(envFilesOf(then), envFilesOf(today), isSameBytes).size === 0;
  const sharesOutlines = settingsAroundSteps(before) === settingsAroundSteps(now);
  const hasImage = [before, now].some(({ catalogs }) => catalogs.distribution.rootImage);
  if (!sharesOutlines && (!needsNoReasons || hasImage)) return undefined;

  const editedRecipes = changedKeys(recipesOf(then), recipesOf(today), isSameBytes);
  const [earlierPackages = [], currentPackages = []] = [then, today].map(({ summaries }) =>
    [...summaries].flatMap(([{ path }, { packages }]) => (editedRecipes.has(path) ? packages : [])),
  );
  // If two files define the same package name, an edit to either file can change which of them is built.
  const editedNames = new Set([...earlierPackages, ...currentPackages].map(({ name }) => name));
  const editedPipelines = changedKeys(pipelinesOf(then), pipelinesOf(today), (a, b) => a !== undefined && a === b);
  const checksTests = hasOtherTestRoots(before, now);
  const hasEditedSources = sourceComparer(before, now);
  const files = Array.from(today.summaries, ([file, { packages }]): ComparedFile => {
    const outline = packages.some(({ name }) => editedNames.has(name))
      ? undefined
      : today.outline(file, now.catalogs.distribution, pairs);
    const isEdited =
      !outline ||
      outline.pipelines.some((name) => editedPipelines.has(name)) ||
      outline.mains.some(({ sourceFolder }) => sourceFolder && hasEditedSources(sourceFolder));
    const edited = { path: file.path, packages };
    if (isEdited) return edited;
    const effect = hasSameSettings ? 'none' : effectOn(file, outline, revisions);
    if (effect === 'unknown' || (effect === 'rebuilt' && !needsNoReasons)) return edited;
    if (checksTests && hasIdleTest(file, outline, now)) return edited;
    const earlier = sharesOutlines ? outline : then.outline(file, before.catalogs.distribution, pairs);
    return earlier
      ? { ...edited, outlines: outline.mains, earlierOutlines: earlier.mains, isRebuilt: effect === 'rebuilt' }
      : edited;
  });
  return { files, earlierPackages, sharesOutlines };
}
