import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Catalogs } from '../recipes/catalog';
import { versionFromGit, withGitVersion } from '../recipes/load/git-version';
import { readVisibleTree } from '../recipes/load/ignore-file';
import type { Package } from '../recipes/expand/package';
import { quoted, refuse, Diagnostics } from '../lib/diagnostics/diagnostics';
import { IGNORE_FILE } from '../recipes/load/ignore-file';
import type { PipelineFolder } from '../recipes/load/pipeline-library';
import { hostPlatform, parsePlatform, type Platforms } from '../recipes/format/platform';
import type { Distribution } from '../recipes/format/distribution';
import { distributionNamed, partsOfTarget, type TargetPart } from '../planner/distributions';
import type { Target } from '../planner/target';
import { findPackage } from '../planner/find';
import { outlinePlan } from '../planner/plan';
import { LOCK_SUFFIX, type RawFile, sameFiles, type Tree, type TreeSource } from '../recipes/load/tree';
import type { ListedFile } from '../recipes/load/melange-files';
import type { LimitName } from '../lib/diagnostics/limits';
import { DiskTree, readBounded } from './disk-tree';
import { gitIn } from './git';

/** The flags that say which tree is meant, and how to render it. */
export interface TreeFlags {
  readonly root: string;
  readonly file: string;
  readonly debug?: boolean;
  readonly target?: string;
  readonly distribution?: string;
  readonly buildArg?: readonly string[];
  readonly buildPlatform?: string;
  readonly targetPlatform?: string;
  /** If `root` is a temporary checkout, the repository and the revision that it was made from. */
  readonly checkoutOf?: { readonly repository: string; readonly revision: string };
}

export interface Workspace extends TreeSource {
  readonly files: DiskTree;
  /** The path of the lock file, whether or not there is one. */
  readonly lockPath: string;
  readonly lockFile?: RawFile;
  /**
   * Whether a comparison of revisions treats two roots as equal even if their packages come from different
   * repositories.
   */
  readonly ignoresRepositories?: boolean;
  /** The catalogs of the distribution that `--distribution` names, or else of the first one. */
  readonly catalogs: Catalogs;
  /** The distribution that `--distribution` names. */
  readonly only?: Distribution;
  readonly platforms: Platforms;
}

export const PKGFILE = 'Pkgfile';

/**
 * Parses the `--build-arg` flags. As in bldr, one flag may hold several arguments separated by commas. A comma that is
 * not followed by `NAME=` is part of the value.
 */
export function parseBuildArgs(flags: readonly string[]): Map<string, string> {
  const pairs = flags.flatMap((flag) => flag.split(/,(?=\w+=)/)).map((pair) => pair.split('='));
  return new Map(pairs.map(([name = '', ...value]) => [name, value.join('=')]));
}

export function pipelineFolders({ root, file }: TreeFlags): PipelineFolder[] {
  return [dirname(resolve(root, file)), root].map((folder) => ({ files: new DiskTree(folder, []), path: '.' }));
}

export const bytesOf = (content: PromiseSettledResult<Uint8Array>): Uint8Array | undefined =>
  content.status === 'fulfilled' ? content.value : undefined;

/**
 * Whether two files have the same content. Undefined stands for an unreadable file, which never equals another file.
 */
export const isSameBytes = (a: Uint8Array | undefined, b: Uint8Array | undefined): boolean =>
  a !== undefined && b !== undefined && Buffer.compare(a, b) === 0;

/**
 * Copies the summaries of unchanged melange files from another workspace, so that those files need not be parsed again.
 */
function withSummariesFrom({ catalogs }: Workspace, tree: Tree): Tree {
  const known = new Map(
    Array.from(catalogs.melangeFiles?.summaries ?? [], ([file, summary]) => [file.path, { ...file, summary }]),
  );
  const summarized = (file: ListedFile): ListedFile => {
    const other = known.get(file.path);
    return other && isSameBytes(bytesOf(other.content), bytesOf(file.content)) ? other : file;
  };
  return { ...tree, melange: tree.melange && { ...tree.melange, files: tree.melange.files.map(summarized) } };
}

/** Reads the tree that the flags name. `similar` is another revision of the tree, whose parsed files are reused. */
export async function openWorkspace(flags: TreeFlags, similar?: Workspace): Promise<Workspace> {
  const { root, file } = flags;
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory())
    refuse('BadOption', `--root ${quoted(root)} is not a folder`);
  const readIfPresent = (path: string, limit?: LimitName): RawFile | undefined =>
    existsSync(resolve(root, path)) ? { path, bytes: readBounded(resolve(root, path), path, limit) } : undefined;
  const pkgfile = readIfPresent(file);
  if (!pkgfile && file !== PKGFILE) refuse('NoPkgfile', `${quoted(file)} is not found under ${quoted(root)}`);
  const ignoreFile = readIfPresent(file + IGNORE_FILE) ?? readIfPresent(IGNORE_FILE);
  const source = { pkgfile, pipelineFolders: pipelineFolders(flags) };
  const { tree, ignored } = await readVisibleTree(
    (patterns) => sameFiles(new DiskTree(root, patterns)),
    source,
    ignoreFile,
  );
  const files = new DiskTree(root, ignored);
  if (!pkgfile && tree.folders.length === 0)
    refuse('NoPkgfile', `${quoted(root)} has no Pkgfile and no pkg.yaml; name the tree with --root`);
  for (const { path } of flags.debug ? tree.folders : []) console.error(`debug: read ${join(root, path)}`);

  const target = flags.targetPlatform ? parsePlatform(flags.targetPlatform) : hostPlatform();
  const build = flags.buildPlatform ? parsePlatform(flags.buildPlatform) : hostPlatform();
  const buildArgs = parseBuildArgs(flags.buildArg ?? []);
  const { repository = root, revision } = flags.checkoutOf ?? {};
  const versioned = await withGitVersion(tree, buildArgs, () => versionFromGit(gitIn(repository), revision));
  const catalogs = new Catalogs(similar ? withSummariesFrom(similar, versioned) : versioned, buildArgs).onWorker(build);
  const only = flags.distribution === undefined ? undefined : distributionNamed(catalogs, flags.distribution);
  return {
    ...source,
    files,
    lockPath: resolve(root, file + LOCK_SUFFIX),
    lockFile: readIfPresent(file + LOCK_SUFFIX, 'lock file size'),
    catalogs: only ? catalogs.in(only) : catalogs,
    only,
    platforms: { build, target },
  };
}

/**
 * Returns a workspace for each distribution that a target is built for, together with the target without its
 * `DISTRIBUTION/` prefix.
 */
export function workspacesFor<Written extends string | Target | undefined>(
  workspace: Workspace,
  target: Written,
  platforms = workspace.platforms,
): [Workspace & TargetPart<Written>, ...(Workspace & TargetPart<Written>)[]] {
  const [first, ...others] = partsOfTarget(workspace.catalogs, target, platforms, workspace.only);
  return [{ ...workspace, ...first }, ...others.map((part) => ({ ...workspace, ...part }))];
}

/**
 * Loads the packages that the target needs, or all packages if there is no target, keyed by name. It throws if the tree
 * has an error.
 */
export function loadPackages(workspace: Workspace, written: string | undefined): Map<string, Package> {
  const [{ catalogs, platforms, target }] = workspacesFor(workspace, written);
  const diagnostics = new Diagnostics();
  const catalog = catalogs.for(platforms);
  const asTarget = (name: string): Package | undefined => findPackage(catalogs, name, platforms, diagnostics);
  const plan = target === undefined ? undefined : outlinePlan(catalogs, { target, platforms }, diagnostics);
  const needed = plan?.stages.map(({ pkg }) => pkg) ?? [];
  const isCrossBuild = needed.some(({ recipe }) => recipe.buildPlatform);
  // In a cross build a stage may be needed for both platforms. The last package of each name wins, so the packages for
  // the target platform come last.
  const isForTarget = (pkg: Package): number => Number(pkg.platforms.target.id === platforms.target.id);
  const chosen = isCrossBuild
    ? [...needed.sort((a, b) => isForTarget(a) - isForTarget(b)), ...(plan?.targets ?? [])]
    : (target === undefined
        ? catalog.names()
        : needed.map(({ name }) => name).filter((name) => catalog.has(name))
      ).flatMap((name) => asTarget(name) ?? []);
  diagnostics.errors.unshift(...catalogs.errors());
  diagnostics.throwErrors();
  return new Map([...new Map(chosen.map((pkg) => [pkg.name, pkg]))].sort(([a], [b]) => (a < b ? -1 : 1)));
}
