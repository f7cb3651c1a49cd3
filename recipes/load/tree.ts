import { posix } from 'node:path';
import { type Diagnostic, enforceLimit, Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import { decodeText } from './encoding';
import { type FileTree, readTreeFile, settled, type TreeEntry } from './file-tree';
import { type Pkgfile, pkgfileShape } from '../format/pkgfile';
import { readWithdrawalLines, type Withdrawal } from '../format/withdrawn';
import { type PipelineFolder, PipelineLibrary, PIPELINES_DIRECTORY } from './pipeline-library';
import { type MelangeTree, type OpenMelange, readMelangeTree } from './melange-files';
import { Place, type SourceFile, verbatim } from '../../lib/diagnostics/place';
import { parseYaml } from '../yaml';

export const RECIPE_FILE = 'pkg.yaml';
export const VARIABLES_FILE = 'vars.yaml';
export const TEMPLATE_SUFFIX = '.tmpl';
export const OUTPUT_DIRECTORY = '_out';
export const LOCK_SUFFIX = '.lock';
/** File names that people write by mistake, each with the name that they meant. */
export const NEAR_MISSES = new Map([
  ['pkg.yml', RECIPE_FILE],
  ['vars.yml', VARIABLES_FILE],
]);

const STRAY_TEMPLATE = 'this template is in no package, so it is never rendered';

/** A folder with a recipe or variables. */
export interface Folder {
  readonly path: string;
  /** The nearest folder above this one that has a recipe or variables. */
  readonly parent?: Folder;
  recipe?: SourceFile;
  variables?: SourceFile | 'unreadable';
  /** The .tmpl files of the folder's package. They are read only if the package is built. */
  readonly templates: TreeEntry[];
}

/** A tree as read from disk. Nothing here depends on the platform or on build arguments. */
export interface Tree {
  readonly files: FileTree;
  readonly pkgfile?: Pkgfile;
  /** The folders in the order of their paths, with parents first. */
  readonly folders: readonly Folder[];
  readonly pipelines: PipelineLibrary;
  readonly melange?: MelangeTree;
  readonly withdrawn?: readonly Withdrawal[];
  /** The value of GIT_VERSION, if the tree uses that variable. */
  readonly gitVersion?: string;
  readonly diagnostics: readonly Diagnostic[];
}

export interface RawFile {
  readonly path: string;
  readonly bytes: Uint8Array;
}

/** The locations of a tree's Pkgfile and pipelines. */
export interface TreeSource {
  readonly pkgfile?: RawFile;
  /** The folders that may have `pipelines`: that of the Pkgfile, then the root. */
  readonly pipelineFolders: readonly PipelineFolder[];
}

/** Opens the recipe files and the melange files of a tree separately, each on demand. */
export interface TreeFiles {
  readonly recipes: () => FileTree | Promise<FileTree>;
  readonly melange: OpenMelange;
}

export const sameFiles = (files: FileTree): TreeFiles => ({ recipes: () => files, melange: () => ({ files }) });

const isOurs = ({ name, path }: TreeEntry): boolean =>
  [RECIPE_FILE, VARIABLES_FILE, '.git'].includes(name) || [PIPELINES_DIRECTORY, OUTPUT_DIRECTORY].includes(path);

/** Reads a tree whose Pkgfile is a melange file. That file is the tree's only recipe. */
async function readLoneFile({ path, bytes }: RawFile, open: TreeFiles, { pipelineFolders }: TreeSource): Promise<Tree> {
  const [{ files }, pipelines] = await Promise.all([open.melange([path]), PipelineLibrary.read(pipelineFolders, true)]);
  const listed = { path, content: { status: 'fulfilled', value: bytes } } as const;
  const melange = { files: [listed], envFiles: new Map(), ownPaths: [path + LOCK_SUFFIX], isAlone: true };
  return { files, folders: [], pipelines, melange, diagnostics: [] };
}

/** The releases that the Pkgfile withdraws, from its own list or from the file that it names. */
async function readWithdrawn(
  written: Pkgfile['withdrawn'] = [],
  files: FileTree,
  diagnostics: Diagnostics,
): Promise<readonly Withdrawal[] | undefined> {
  if (!('value' in written)) return written;
  const bytes = await files.readLinked(written.value);
  const message = `${quoted(written.value)} is not a file in the tree; to name releases here, write a list`;
  if (!bytes) return diagnostics.error('UnreadableFile', message, written);
  return diagnostics.attempt(() => readWithdrawalLines(decodeText(written.value, bytes), diagnostics));
}

export async function readTree(open: TreeFiles, source: TreeSource): Promise<Tree> {
  const { pkgfile: raw, pipelineFolders } = source;
  const diagnostics = new Diagnostics();
  const node = raw && diagnostics.attempt(() => parseYaml(verbatim(decodeText(raw.path, raw.bytes))));
  if (raw && node?.kind === 'mapping' && node.entries.has('package') && !node.entries.has('format'))
    return readLoneFile(raw, open, source);
  const pkgfile = raw && node && pkgfileShape.read(node, diagnostics, raw.path);
  const settings = pkgfile?.melange;
  const opened = Promise.resolve(open.recipes());
  const [files, found, pipelines, melange, withdrawn] = await Promise.all([
    opened,
    opened.then((recipes) => new Search(recipes, settings !== undefined).under('.')),
    PipelineLibrary.read(pipelineFolders, settings !== undefined),
    settings && readMelangeTree(settings, open.melange, isOurs),
    opened.then((recipes) => readWithdrawn(pkgfile?.withdrawn, recipes, diagnostics)),
  ]);
  const contents = await Promise.allSettled(found.wanted.map(({ file }) => readTreeFile(files, file)));
  for (const [index, { file, folder }] of found.wanted.entries()) {
    const source = diagnostics.attempt(() => decodeText(file.path, settled(contents[index])));
    if (file.name === RECIPE_FILE) folder.recipe = source;
    else folder.variables = source ?? 'unreadable';
  }
  const folders = [...new Set(found.wanted.map(({ folder }) => folder))];
  // A .tmpl file outside every package may belong to a folder that a recipe takes as its source.
  const takesFolders = folders.some(({ recipe }) => /\bsources:[^]*[-{]\s*path:/.test(recipe?.text ?? ''));
  const warnings = found.warnings.filter(({ message }) => !takesFolders || message !== STRAY_TEMPLATE);
  return {
    files,
    pkgfile,
    folders,
    pipelines,
    withdrawn,
    melange: raw && melange && { ...melange, ownPaths: [raw.path, raw.path + LOCK_SUFFIX], isAlone: false },
    diagnostics: [...diagnostics.errors, ...diagnostics.warnings, ...warnings],
  };
}

interface Found {
  readonly wanted: { readonly file: TreeEntry; readonly folder: Folder }[];
  readonly warnings: Diagnostic[];
}

class Search {
  private packages = 0;

  /**
   * `hasOtherSources` is true if the tree has melange files. A .tmpl file outside every package may then be one of
   * their sources, and gets no warning.
   */
  constructor(
    private readonly files: FileTree,
    private readonly hasOtherSources: boolean,
  ) {}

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
        else if (!this.hasOtherSources) message = STRAY_TEMPLATE;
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
