// Narrows the comparison of two revisions to the packages that a change can reach. In a tree of thousands of melange
// files, the others then need no plan and no graph.
import { nameIn } from '../../lib/apk/listing';
import type { SourceFolder } from '../../recipes/expand/package';
import type { Platforms } from '../../recipes/format/platform';
import type { FileSummary, ListedFile } from '../../recipes/load/melange-files';
import type { MelangeFiles } from '../../recipes/melange/catalog';
import { declaredEntry } from '../../roots/apk/suppliers';
import { packageFolders } from '../package-folders';
import { bytesOf, isSameBytes, type Workspace } from '../workspace';

/** The names by which a root can ask for the packages of a file. */
const namesSupplied = ({ packages }: Pick<FileSummary, 'packages'>): string[] =>
  packages.flatMap(({ name, provides }) => [name, ...provides.map(nameIn)]);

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

/** For each name, the files that ask for it. */
class Askers {
  private readonly files = new Map<string, Set<ListedFile>>();

  add(file: ListedFile, words: readonly string[]): void {
    for (const name of words.map(nameIn)) this.files.set(name, (this.files.get(name) ?? new Set()).add(file));
  }

  of(name: string): Iterable<ListedFile> {
    return this.files.get(name) ?? [];
  }
}

/**
 * The names of the packages whose graphs may differ between two revisions. The set may be too large, but is never too
 * small. It is undefined if any package may differ.
 */
export function reachOfChanges(
  before: Workspace,
  now: Workspace,
  pairs: readonly Platforms[],
): ReadonlySet<string> | undefined {
  const [then, today] = [before.catalogs.melangeFiles, now.catalogs.melangeFiles];
  const hasSameSettings =
    then &&
    today &&
    isSameBytes(before.pkgfile?.bytes, now.pkgfile?.bytes) &&
    (before.lockFile === now.lockFile || isSameBytes(before.lockFile?.bytes, now.lockFile?.bytes)) &&
    changedKeys(envFilesOf(then), envFilesOf(today), isSameBytes).size === 0;
  if (!hasSameSettings) return undefined;

  const editedRecipes = changedKeys(recipesOf(then), recipesOf(today), isSameBytes);
  const editedPipelines = changedKeys(pipelinesOf(then), pipelinesOf(today), (a, b) => a !== undefined && a === b);
  const hasEditedSources = sourceComparer(before, now);
  const [builders, testers] = [new Askers(), new Askers()];
  const changedNames = new Set<string>();
  const markChanged = (summary: Pick<FileSummary, 'packages'> | undefined): void => {
    for (const name of summary ? namesSupplied(summary) : []) changedNames.add(name);
  };
  const changedFiles = new Set<ListedFile>();
  const markFile = (file: ListedFile): void => {
    if (!changedFiles.has(file)) markChanged(today.summaries.get(file));
    changedFiles.add(file);
  };

  for (const [{ path }, summary] of then.summaries) if (editedRecipes.has(path)) markChanged(summary);
  // A pkg.yaml can depend on any file through its templates, so it always counts as changed.
  const ownPackages = [before, now].flatMap(({ catalogs }) =>
    pairs.flatMap((pair) => [...catalogs.for(pair).ownPackages.values()]),
  );
  markChanged({ packages: ownPackages.map(declaredEntry) });
  const platforms = new Map(pairs.flatMap(({ build, target }) => [build, target]).map((one) => [one.id, one]));
  for (const [file, summary] of today.summaries) {
    // Of two files that have one name, a change to either can decide which one is built.
    builders.add(
      file,
      summary.packages.map(({ name }) => name),
    );
    const needs = today.needsOf(file, [...platforms.values()]);
    builders.add(file, needs?.packages ?? []);
    testers.add(file, needs?.testPackages ?? []);
    const isChanged =
      !needs ||
      editedRecipes.has(file.path) ||
      needs.pipelines.some((name) => editedPipelines.has(name)) ||
      needs.sourceFolders.some(hasEditedSources);
    if (isChanged) markFile(file);
  }
  // Names are added to the set during the loop, which then visits them too.
  for (const name of changedNames) for (const file of builders.of(name)) markFile(file);

  // A changed test changes no package, so it reaches no further.
  const tested = [...changedNames].flatMap((name) => [...testers.of(name)]);
  const reached = [...new Set([...changedFiles, ...tested])].flatMap(
    (file) => today.summaries.get(file)?.packages ?? [],
  );
  return new Set([...reached, ...ownPackages].map(({ name }) => name));
}
