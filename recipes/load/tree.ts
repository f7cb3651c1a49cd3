import { posix } from 'node:path';
import { type Diagnostic, enforceLimit, Diagnostics } from '../../diagnostics/diagnostics';
import { decodeText } from './encoding';
import { type FileTree, readTreeFile, settled, type TreeFile } from './file-tree';
import { type Pkgfile, pkgfileShape } from '../format/pkgfile';
import { type PipelineFolder, PipelineLibrary } from './pipeline-library';
import { Place, type SourceFile, verbatim } from '../../diagnostics/place';
import { parseYaml } from '../yaml';

export const RECIPE_FILE = 'pkg.yaml';
export const VARIABLES_FILE = 'vars.yaml';
export const TEMPLATE_SUFFIX = '.tmpl';
export const OUTPUT_DIRECTORY = '_out';
/** File names that people write by mistake, each with the name that they meant. */
export const NEAR_MISSES = new Map([
  ['pkg.yml', RECIPE_FILE],
  ['vars.yml', VARIABLES_FILE],
]);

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
  readonly pipelines: PipelineLibrary;
  readonly diagnostics: readonly Diagnostic[];
}

export interface RawFile {
  readonly path: string;
  readonly bytes: Uint8Array;
}

/** Where a tree's parts are. */
export interface TreeSource {
  readonly pkgfile?: RawFile;
  /** The folders that may have `pipelines`: that of the Pkgfile, then the root. */
  readonly pipelineFolders: readonly PipelineFolder[];
}

export async function readTree(files: FileTree, { pkgfile: rawPkgfile, pipelineFolders }: TreeSource): Promise<Tree> {
  const diagnostics = new Diagnostics();
  const pkgfile = rawPkgfile && diagnostics.attempt(() => readPkgfile(rawPkgfile, diagnostics));
  const [found, pipelines] = await Promise.all([new Search(files).under('.'), PipelineLibrary.read(pipelineFolders)]);
  const contents = await Promise.allSettled(found.wanted.map(({ file }) => readTreeFile(files, file)));
  for (const [index, { file, folder }] of found.wanted.entries()) {
    const source = diagnostics.attempt(() => decodeText(file.path, settled(contents[index])));
    if (file.name === RECIPE_FILE) folder.recipe = source;
    else folder.variables = source ?? 'unreadable';
  }
  const folders = [...new Set(found.wanted.map(({ folder }) => folder))];
  return {
    files,
    pkgfile,
    folders,
    pipelines,
    diagnostics: [...diagnostics.errors, ...diagnostics.warnings, ...found.warnings],
  };
}

function readPkgfile({ path, bytes }: RawFile, diagnostics: Diagnostics): Pkgfile | undefined {
  return pkgfileShape.read(parseYaml(verbatim(decodeText(path, bytes))), diagnostics, path);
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
      enforceLimit('number of packages', ++this.packages, () => Place.ofPath(posix.join(path, RECIPE_FILE)));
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
      if (message) found.warnings.push({ code: 'IgnoredFile', message, at: Place.ofPath(file.path) });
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
}
