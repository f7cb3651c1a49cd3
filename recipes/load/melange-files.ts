// Finds a tree's melange files and env files. Their content is read in recipes/melange.
import { posix } from 'node:path';
import { enforceLimit } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { pathMatcher } from '../format/glob';
import type { Pkgfile } from '../format/pkgfile';
import { type FileTree, readTreeFile, type TreeEntry } from './file-tree';

/** The packages of a file. It is plain data, so that a build step can work it out. */
export interface FileSummary {
  /** The version with its release. A file with a fault has none. */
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

/** The spec of the step that summarizes a large tree. `memory` is a folder that outlasts the step. */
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
  /** Whether a melange file stands in for the Pkgfile. */
  readonly isAlone: boolean;
}

/** The files of a tree, and a way to read many at once. */
export interface MelangeSource {
  readonly files: FileTree;
  /** Gives the content and the summary of as many files as it can. A file that is no melange file maps to undefined. */
  readonly summarize?: (paths: readonly string[]) => Promise<ReadonlyMap<string, ListedFile | undefined>>;
}

/** Gives a source with at least the files that these patterns of Docker's match. */
export type OpenMelange = (patterns: readonly string[]) => MelangeSource | Promise<MelangeSource>;

/** Docker's patterns have no braces, so a segment with any special character becomes a star. */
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
 * Finds the melange files and env files of a tree. `isOurs` picks out the paths with another role, such as pipelines.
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
