// Finds a tree's melange files and env files. Their content is read in recipes/melange.
import { posix } from 'node:path';
import { enforceLimit } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { pathMatcher } from '../format/glob';
import type { Pkgfile } from '../format/pkgfile';
import { type FileTree, readTreeFile, type TreeEntry } from './file-tree';

/** A summary of the packages that a melange file defines. It is plain data, so that a build step can compute it. */
export interface FileSummary {
  /** The version with its release. It is undefined if the file has an error. */
  readonly version?: string;
  /** The architectures that the file builds for. The list is empty if it builds for all. */
  readonly architectures: readonly string[];
  readonly packages: readonly {
    readonly name: string;
    readonly provides: readonly string[];
    readonly priority?: number;
  }[];
}

export interface ListedFile {
  readonly path: string;
  readonly content: PromiseSettledResult<Uint8Array>;
  /** The file's summary, if it was made ahead of time. */
  readonly summary?: FileSummary;
}

/**
 * The spec of the step that summarizes a large tree. `memory` is a cache folder that is kept between runs of the step.
 */
export interface SummarySpec {
  readonly root: string;
  readonly paths: readonly string[];
  readonly memory: string;
}

/** One entry of the summarizing step's list. The step also writes the files' texts, one after the other. */
export interface SummarizedFile {
  readonly path: string;
  readonly size: number;
  readonly summary?: FileSummary;
}

export const SUMMARY_FILES = { list: 'summaries.json', texts: 'texts' } as const;

export interface MelangeTree {
  readonly files: readonly ListedFile[];
  readonly envFiles: ReadonlyMap<string, PromiseSettledResult<Uint8Array>>;
  /** The Pkgfile and its lock. */
  readonly ownPaths: readonly string[];
  /** Whether a single melange file is used in place of the Pkgfile. */
  readonly isAlone: boolean;
}

/** The files of a tree, and a way to read many at once. */
export interface MelangeSource {
  readonly files: FileTree;
  /**
   * Returns the content and the summary of as many of the files as possible. A file that is not a melange file maps to
   * undefined.
   */
  readonly summarize?: (paths: readonly string[]) => Promise<ReadonlyMap<string, ListedFile | undefined>>;
}

/** Opens a source that has at least the files that match the patterns, which are in Docker's syntax. */
export type OpenMelange = (patterns: readonly string[]) => MelangeSource | Promise<MelangeSource>;

/**
 * Converts one of our glob patterns to a Docker pattern that matches at least the same files. Docker's patterns have no
 * braces, so a segment with a brace, bracket, `?` or backslash becomes `*`.
 */
const widened = (pattern: string): string =>
  pattern
    .replace(/\{.*\/.*/, '**')
    .split('/')
    .map((segment) => (/[[{?\\]/.test(segment) ? '*' : segment))
    .join('/');

async function filesMatching(
  files: FileTree,
  patterns: readonly string[],
  isHidden: (file: TreeEntry) => boolean,
): Promise<TreeEntry[]> {
  const matchers = patterns.map((pattern) => pathMatcher(pattern, 'files alone'));
  const deepest = Math.max(
    0,
    ...patterns.map((pattern) => (pattern.includes('**') ? Infinity : pattern.split('/').length)),
  );
  const under = async (folder: string, depth: number): Promise<TreeEntry[]> => {
    const entries =
      depth > deepest
        ? []
        : (await files.list(folder)).map((entry) => ({ ...entry, path: posix.join(folder, entry.name) }));
    const found = entries
      .filter((entry) => !isHidden(entry))
      .map(async (entry) =>
        entry.kind === 'directory'
          ? under(entry.path, depth + 1)
          : matchers.some((matches) => matches(entry.path))
            ? [entry]
            : [],
      );
    return (await Promise.all(found)).flat();
  };
  return (await under('.', 1)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

/**
 * Finds the melange files and env files of a tree. Paths for which `isOurs` is true have another role, such as
 * pipelines, and are skipped.
 */
export async function readMelangeTree(
  settings: NonNullable<Pkgfile['melange']>,
  open: OpenMelange,
  isOurs: (file: TreeEntry) => boolean,
): Promise<Pick<MelangeTree, 'files' | 'envFiles'>> {
  const patterns = settings.given.has('files') ? settings.files.map(({ value }) => value) : ['*.yaml'];
  const envPatterns = [...settings.envFiles, ...settings.testEnvFiles].map(({ value }) =>
    value.replace(/\$\{?PKG_(NAME|ARCH)\}?/g, '*'),
  );
  const { files, summarize } = await open([...patterns, ...envPatterns].map(widened));
  const [found, envFound] = await Promise.all([
    filesMatching(files, patterns, (file) => file.name.startsWith('.') || isOurs(file)),
    filesMatching(files, envPatterns, isOurs),
  ]);
  const candidates = found.filter(({ name }) => /\.ya?ml$/.test(name));
  enforceLimit('number of packages', candidates.length, () => Place.ofPath(candidates.at(-1)?.path ?? ''));
  const ahead = await summarize?.(candidates.filter(({ kind }) => kind === 'file').map(({ path }) => path));
  const read = async (file: TreeEntry): Promise<ListedFile> => ({
    path: file.path,
    content: (await Promise.allSettled([readTreeFile(files, file)]))[0],
  });
  const listed = await Promise.all(
    candidates.map(async (file) => (ahead?.has(file.path) ? (ahead.get(file.path) ?? []) : read(file))),
  );
  const envFiles = await Promise.all(envFound.map(read));
  return { files: listed.flat(), envFiles: new Map(envFiles.map(({ path, content }) => [path, content])) };
}
