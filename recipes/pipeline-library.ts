import { posix } from 'node:path';
import builtIn from '../generated/pipelines.json';
import { quoted, refuse, Report } from './diagnostics';
import { decodeText } from './encoding';
import { type FileTree, readTreeFile, settled, type TreeFile } from './file-tree';
import { type Pipeline, pipelineShape } from './format/pipeline';
import { didYouMean } from './nearest';
import { type SourceFile, type Text, verbatim } from './place';
import { parseYaml } from './yaml';
import type { YamlNode } from './yaml/node';

export const PIPELINES_DIRECTORY = 'pipelines';
const SUFFIX = '.yaml';

export interface PipelineFile {
  readonly name: string;
  readonly isBuiltIn: boolean;
  readonly node: YamlNode;
  /** What can be read without rendering. */
  readonly head: Pick<Pipeline, 'description' | 'inputs'>;
}

/** The pipelines that `uses` can name. Each is parsed when it is first used. */
export class PipelineLibrary {
  private readonly parsed = new Map<string, PipelineFile>();

  /** A file that could not be read has been reported, and is undefined. */
  constructor(private readonly own: ReadonlyMap<string, SourceFile | undefined> = new Map()) {}

  /** Takes the pipelines of the first of these folders that has any. */
  static async read(folders: readonly (() => FileTree)[], report: Report): Promise<PipelineLibrary> {
    for (const open of folders) {
      const tree = open();
      const files = await filesUnder(tree, '.', (path) => `${path}/`.startsWith(`${PIPELINES_DIRECTORY}/`));
      if (files.length === 0) continue;
      const contents = await Promise.allSettled(files.map((file) => readTreeFile(tree, file)));
      const named = files.map(({ path }, index) => {
        const name = path.slice(PIPELINES_DIRECTORY.length + 1, -SUFFIX.length);
        return [name, report.attempt(() => decodeText(path, settled(contents[index])))] as const;
      });
      return new PipelineLibrary(new Map(named));
    }
    return new PipelineLibrary();
  }

  names(): string[] {
    return [...new Set([...this.own.keys(), ...Object.keys(builtIn)])].sort();
  }

  get({ value: name, at }: Text): PipelineFile {
    const known = this.parsed.get(name);
    if (known) return known;
    const isBuiltIn = !this.own.has(name);
    const text = Object.entries<string>(builtIn).find(([key]) => key === name)?.[1];
    const file = isBuiltIn ? text && { path: `built-in/${name}${SUFFIX}`, text } : this.own.get(name);
    if (!file)
      refuse(
        isBuiltIn
          ? `unknown pipeline ${quoted(name)}${didYouMean(name, this.names())}`
          : `the pipeline ${quoted(name)} cannot be read`,
        at,
      );
    const node = parseYaml(verbatim(file));
    const pipeline = { name, isBuiltIn, node, head: readHead(name, node) };
    this.parsed.set(name, pipeline);
    return pipeline;
  }
}

function readHead(name: string, node: YamlNode): PipelineFile['head'] {
  const report = new Report();
  const head: YamlNode =
    node.kind === 'mapping'
      ? { ...node, entries: new Map([...node.entries].filter(([key]) => key === 'description' || key === 'inputs')) }
      : node;
  const pipeline = pipelineShape.read(head, report, name);
  report.throwErrors();
  return pipeline as Pipeline;
}

async function filesUnder(tree: FileTree, directory: string, isWanted: (path: string) => boolean): Promise<TreeFile[]> {
  const entries = (await tree.list(directory))
    .map((entry) => ({ ...entry, path: posix.join(directory, entry.name) }))
    .filter(({ path }) => isWanted(path));
  const below = await Promise.all(
    entries.filter(({ kind }) => kind === 'directory').map(({ path }) => filesUnder(tree, path, isWanted)),
  );
  return [...entries.filter(({ kind, name }) => kind !== 'directory' && name.endsWith(SUFFIX)), ...below.flat()];
}
