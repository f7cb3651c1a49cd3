import { posix } from 'node:path';
import builtIn from '../../generated/pipelines.json';
import { quoted, refuse, Diagnostics } from '../../lib/diagnostics/diagnostics';
import { decodeText } from './encoding';
import { type FileTree, readTreeFile, settled, type TreeEntry } from './file-tree';
import { type Pipeline, pipelineShape } from '../format/pipeline';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { type SourceFile, type LocatedString, verbatim } from '../../lib/diagnostics/place';
import { parseYaml } from '../yaml';
import type { YamlNode } from '../yaml/node';

export const PIPELINES_DIRECTORY = 'pipelines';
const SUFFIX = '.yaml';

type Reader = 'pkg.yaml' | 'melange';
const OTHER_READERS_KEY: Record<Reader, RegExp> = { 'pkg.yaml': /^pipeline:/m, melange: /^steps:/m };

export interface PipelineFile {
  readonly name: string;
  readonly isBuiltIn: boolean;
  readonly node: YamlNode;
  /** The keys that can be read without rendering the pipeline. */
  readonly head: Pick<Pipeline, 'description' | 'inputs'>;
}

/** A folder that may have `pipelines` in it. */
export interface PipelineFolder {
  readonly files: FileTree;
  readonly path: string;
  /** Whether the folder itself holds the pipelines, whatever its name. */
  readonly isPipelines?: boolean;
}

/** Converts a path that starts with `pipelines/` to the file's actual path in the folder's file tree. */
const realPath = ({ path: base, isPipelines }: PipelineFolder, path: string): string =>
  posix.join(base, isPipelines ? path.slice(PIPELINES_DIRECTORY.length) : path);

/**
 * Gives a file's text. A read error is thrown only at this call, so that a tree is not refused for a file that nothing
 * uses.
 */
type ReadFile = () => SourceFile;

/** The pipelines that `uses` can name. Each is parsed when it is first used. */
export class PipelineLibrary {
  private readonly parsed = new Map<string, PipelineFile>();

  private constructor(
    private readonly own: ReadonlyMap<string, ReadFile>,
    /** The paths among the pipelines that are not read: `.yml` files, and symlinks that may be folders. */
    private readonly passedOver: ReadonlySet<string>,
    /** Whether the folder may hold melange's pipelines too. */
    private readonly isMixed: boolean,
  ) {}

  /** Takes the pipelines of the first of these folders that has any. */
  static async read(folders: readonly PipelineFolder[], isMixed = false): Promise<PipelineLibrary> {
    const listings = await Promise.all(folders.map(filesOf));
    const isPipeline = ({ path }: TreeEntry): boolean => path.endsWith(SUFFIX);
    const chosen = listings.findIndex((files) => files.some(isPipeline));
    const passedOver = new Set(listings.flat().flatMap((file) => (isPipeline(file) ? [] : [file.path])));
    const [folder, files = []] = [folders[chosen], listings[chosen]?.filter(isPipeline)];
    if (!folder) return new PipelineLibrary(new Map(), passedOver, isMixed);
    const contents = await Promise.allSettled(
      files.map((file) => readTreeFile(folder.files, { ...file, path: realPath(folder, file.path) })),
    );
    const own = files.map(({ path }, index): [string, ReadFile] => [
      path.slice(PIPELINES_DIRECTORY.length + 1, -SUFFIX.length),
      () => decodeText(path, settled(contents[index])),
    ]);
    return new PipelineLibrary(new Map(own), passedOver, isMixed);
  }

  names(): string[] {
    return [...new Set([...this.namesFor('pkg.yaml'), ...Object.keys(builtIn)])].sort();
  }

  namesFor(reader: Reader): string[] {
    // A file that cannot be read is still listed, so that its error is reported.
    return [...this.own.keys()].filter(
      (name) => new Diagnostics().attempt(() => this.fileFor(reader, name) !== undefined) ?? true,
    );
  }

  /**
   * Returns the tree's pipeline file of this name, unless it is written in the other recipe format (`pkg.yaml` or
   * melange).
   */
  fileFor(reader: Reader, name: string): SourceFile | undefined {
    const file = this.own.get(name)?.();
    return file && !(this.isMixed && OTHER_READERS_KEY[reader].test(file.text)) ? file : undefined;
  }

  /** The tree's own files that can be read. */
  readable(): SourceFile[] {
    return [...this.own.values()].flatMap((read) => new Diagnostics().attempt(read) ?? []);
  }

  /** The text of the tree's file of this name, if it can be read. */
  textOf(name: string): string | undefined {
    return new Diagnostics().attempt(() => this.own.get(name)?.().text);
  }

  /**
   * If the tree has a file that seems meant to be this pipeline but is not read, returns the reason. An example is a
   * `.yml` suffix.
   */
  nearMiss(name: string): string | undefined {
    if (this.own.has(name)) return undefined;
    const path = `${PIPELINES_DIRECTORY}/${name}`;
    if (this.passedOver.has(`${path}.yml`)) return `${path}.yml is not read: its name must end in ${SUFFIX}`;
    const link = [...this.passedOver].find((other) => path.startsWith(`${other}/`));
    return link && `${link} is not searched for pipelines: it must be a folder, not a symlink or a file`;
  }

  get({ value: name, at }: LocatedString): PipelineFile {
    const known = this.parsed.get(name);
    if (known) return known;
    const text = Object.entries<string>(builtIn).find(([key]) => key === name)?.[1];
    const own = this.fileFor('pkg.yaml', name);
    const file = own ?? (text && { path: `built-in/${name}${SUFFIX}`, text });
    if (!file) {
      const cause = this.nearMiss(name);
      refuse(
        'UnknownPipeline',
        `unknown pipeline ${quoted(name)}${cause ? ` (${cause})` : didYouMean(name, this.names())}`,
        { value: name, at },
      );
    }
    const node = parseYaml(verbatim(file));
    const pipeline = { name, isBuiltIn: !own, node, head: readHead(name, node) };
    this.parsed.set(name, pipeline);
    return pipeline;
  }
}

function readHead(name: string, node: YamlNode): PipelineFile['head'] {
  const diagnostics = new Diagnostics();
  const head: YamlNode =
    node.kind === 'mapping'
      ? { ...node, entries: new Map([...node.entries].filter(([key]) => key === 'description' || key === 'inputs')) }
      : node;
  const pipeline = pipelineShape.read(head, diagnostics, name);
  diagnostics.throwErrors();
  return pipeline as Pipeline;
}

/** Lists the files under a folder's `pipelines`. Their paths start with `pipelines/`. */
async function filesOf(folder: PipelineFolder): Promise<TreeEntry[]> {
  const { files, path: base, isPipelines } = folder;
  const under = async (entry: TreeEntry): Promise<TreeEntry[]> => {
    if (entry.kind !== 'directory') return [entry];
    const children = await files.list(realPath(folder, entry.path));
    return (
      await Promise.all(children.map((child) => under({ ...child, path: `${entry.path}/${child.name}` })))
    ).flat();
  };
  const top = isPipelines
    ? { name: '', kind: 'directory' as const }
    : (await files.list(base)).find(({ name }) => name === PIPELINES_DIRECTORY);
  return top ? under({ ...top, path: PIPELINES_DIRECTORY }) : [];
}
