import { posix } from 'node:path';
import { type Diagnostic, quoted, refuse, Report } from './diagnostics';
import { decodeText } from './encoding';
import type { Entry, FileTree } from './file-tree';
import { type Pkgfile, pkgfileShape } from './format/pkgfile';
import { LimitError, LIMITS } from './limits';
import { Place, type SourceFile, verbatim } from './place';
import { parseYaml } from './yaml';

export const RECIPE_FILE = 'pkg.yaml';
export const VARIABLES_FILE = 'vars.yaml';
export const TEMPLATE_SUFFIX = '.tmpl';
export const OUTPUT_DIRECTORY = '_out';
/** Names that people take for ours, and the name they meant. */
export const NEAR_MISSES = new Map([
  ['pkg.yml', RECIPE_FILE],
  ['vars.yml', VARIABLES_FILE],
]);

export type TreeFile = Entry & { readonly path: string };

/** A folder with a recipe or variables. */
export interface Folder {
  readonly path: string;
  /** The nearest such folder above it. */
  readonly parent?: Folder;
  recipe?: SourceFile;
  variables?: SourceFile | 'unreadable';
  /** The .tmpl files of its package, which are read only if that is needed. */
  readonly templates: TreeFile[];
}

/** A tree as read from disk. Nothing here depends on the platform or on build arguments. */
export interface Tree {
  readonly files: FileTree;
  readonly pkgfile?: Pkgfile;
  /** Parents first, in the order of their paths. */
  readonly folders: readonly Folder[];
  readonly diagnostics: readonly Diagnostic[];
}

export interface RawFile {
  readonly path: string;
  readonly bytes: Uint8Array;
}

export async function readTree(files: FileTree, rawPkgfile: RawFile | undefined): Promise<Tree> {
  const report = new Report();
  const pkgfile = rawPkgfile && report.attempt(() => readPkgfile(rawPkgfile, report));
  const found = await new Search(files).under('.');
  const contents = await Promise.allSettled(found.wanted.map(({ file }) => readTreeFile(files, file)));
  for (const [index, { file, folder }] of found.wanted.entries()) {
    const source = report.attempt(() => decodeText(file.path, settled(contents[index])));
    if (file.name === RECIPE_FILE) folder.recipe = source;
    else folder.variables = source ?? 'unreadable';
  }
  const folders = [...new Set(found.wanted.map(({ folder }) => folder))];
  return { files, pkgfile, folders, diagnostics: [...report.errors, ...report.warnings, ...found.warnings] };
}

/** The value of a finished read. Throws what the read threw. */
export function settled<Value>(result: PromiseSettledResult<Value> | undefined): Value {
  if (result?.status !== 'fulfilled') throw result?.reason;
  return result.value;
}

function readPkgfile({ path, bytes }: RawFile, report: Report): Pkgfile | undefined {
  return pkgfileShape.read(parseYaml(verbatim(decodeText(path, bytes))), report, path);
}

export async function readTreeFile(files: FileTree, { path, kind, link = '' }: TreeFile): Promise<Uint8Array> {
  if (kind === 'file') return files.read(path);
  if (kind !== 'symlink') return refuse('this is not a regular file', Place.ofPath(path));
  const leaves = posix.isAbsolute(link) || `${posix.join(posix.dirname(path), link)}/`.startsWith('../');
  const bytes = leaves ? undefined : await files.readLinked(path);
  return (
    bytes ??
    refuse(`this symlink points to ${quoted(link)}, which is outside the tree or not a file`, Place.ofPath(path))
  );
}

interface Found {
  readonly wanted: { readonly file: TreeFile; readonly folder: Folder }[];
  readonly warnings: Diagnostic[];
}

class Search {
  private packages = 0;

  constructor(private readonly files: FileTree) {}

  async under(path: string, parent?: Folder, owner?: Folder, hidden = false): Promise<Found> {
    const entries = (await this.files.list(path))
      .map((entry) => ({ ...entry, path: posix.join(path, entry.name) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
    const files = entries.filter((entry) => entry.kind !== 'directory');
    const own = hidden ? [] : files.filter(({ name }) => name === RECIPE_FILE || name === VARIABLES_FILE);
    const folder: Folder = { path, parent, templates: [] };
    if (own.some(({ name }) => name === RECIPE_FILE)) {
      owner = folder;
      this.count(path);
    }
    const found: Found = { wanted: own.map((file) => ({ file, folder })), warnings: [] };
    for (const file of files) {
      const meant = NEAR_MISSES.get(file.name);
      let message: string | undefined;
      if (file.name.endsWith(TEMPLATE_SUFFIX) && file.name !== TEMPLATE_SUFFIX) {
        if (owner) owner.templates.push(file);
        else message = 'this template is in no package, so it is never rendered';
      } else if (meant && !hidden && !own.some(({ name }) => name === meant)) {
        message = `${file.path} is not read: its name must be ${meant}`;
      }
      if (message) found.warnings.push({ rule: 'IgnoredFile', message, at: Place.ofPath(file.path) });
    }
    // Hidden folders hold no packages, but those inside a package may hold its templates.
    const children = entries
      .filter((entry) => entry.kind === 'directory' && entry.path !== OUTPUT_DIRECTORY)
      .filter(({ name }) => !name.startsWith('.') || (owner && path !== '.'))
      .map((entry) =>
        this.under(entry.path, own.length > 0 ? folder : parent, owner, hidden || entry.name.startsWith('.')),
      );
    const all = [found, ...(await Promise.all(children))];
    return { wanted: all.flatMap(({ wanted }) => wanted), warnings: all.flatMap(({ warnings }) => warnings) };
  }

  private count(path: string): void {
    if (++this.packages <= LIMITS['number of packages'].most) return;
    const error = new LimitError('number of packages');
    refuse(error.message, Place.ofPath(posix.join(path, RECIPE_FILE)), error);
  }
}
