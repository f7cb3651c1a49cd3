import builtIns from '../../generated/melange-pipelines.json';
import { type Diagnostic, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, verbatim } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { PipelineLibrary } from '../load/pipeline-library';
import { parseYaml } from '../yaml';
import type { YamlNode } from '../yaml/node';
import { type MelangeStep, stepShape } from './format/step';
import { readShape } from './read';

export interface MelangePipeline {
  readonly step: MelangeStep;
  readonly isBuiltIn: boolean;
  readonly description?: string;
  readonly warnings: readonly Diagnostic[];
}

/** The folder of the internal pipelines that the built-ins share. They are not part of melange's format. */
const INTERNAL = 'internal/';
export const isPrivatePart = (name: string): boolean => name.startsWith(INTERNAL);
const BUILT_INS = new Map(Object.entries<string>(builtIns));

/** Removes a pipeline's `description`. Pipeline files often have this key, but it is not a valid key of a step. */
function withoutDescription(node: YamlNode): YamlNode {
  return node.kind === 'mapping'
    ? { ...node, entries: new Map([...node.entries].filter(([key]) => key !== 'description')) }
    : node;
}

/** The pipelines that `uses` can name in a melange file: the tree's own, and then melange's built-ins. */
export class MelangeLibrary {
  private readonly parsed = new Map<string, MelangePipeline>();

  constructor(private readonly own: PipelineLibrary) {}

  names(): string[] {
    return [
      ...new Set([...this.own.namesFor('melange'), ...[...BUILT_INS.keys()].filter((name) => !isPrivatePart(name))]),
    ].sort();
  }

  /**
   * Returns the pipeline that `uses` names. A built-in that uses an internal pipeline always gets the built-in version,
   * even if the tree has a pipeline of that name.
   */
  get(uses: LocatedString, isForBuiltIn = false): MelangePipeline {
    const name = uses.value;
    const isPrivate = isForBuiltIn && isPrivatePart(name);
    const key = `${isPrivate} ${name}`;
    const known = this.parsed.get(key);
    if (known) return known;
    const own = isPrivate ? undefined : this.own.fileFor('melange', name);
    const text = BUILT_INS.get(name);
    const cause = isPrivate ? undefined : this.own.nearMiss(name);
    const file =
      own ??
      (text === undefined ? undefined : { path: `built-in/${name}.yaml`, text }) ??
      refuse(
        'UnknownPipeline',
        `unknown pipeline ${quoted(name)}${cause ? ` (${cause})` : didYouMean(name, this.names())}`,
        uses,
      );
    const node = parseYaml(verbatim(file));
    const { value: step, unknownKeys } = readShape(stepShape, withoutDescription(node));
    const described = node.kind === 'mapping' ? node.entries.get('description')?.value : undefined;
    const description = described?.kind === 'scalar' ? described.value.trim() : step.name?.value;
    const passedOver: Diagnostic[] = cause
      ? [{ code: 'IgnoredFile', message: `the built-in pipeline runs, because ${cause}`, at: uses.at }]
      : [];
    const pipeline = { step, description, isBuiltIn: !own, warnings: [...unknownKeys, ...passedOver] };
    this.parsed.set(key, pipeline);
    return pipeline;
  }
}
