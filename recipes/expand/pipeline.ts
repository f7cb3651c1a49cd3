import { quoted, refuse, type Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { FormatName } from '../format/format-names';
import { type Pipeline, pipelineShape } from '../format/pipeline';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import type { PipelineFile } from '../load/pipeline-library';
import type { Place, LocatedString } from '../../lib/diagnostics/place';
import { shellQuote } from './shell';
import { commaList, lastShellWords, shellWords, withoutContinuations } from './shell-words';
import { asBytes, type Bytes, NO_BYTES, toBytes, toText } from '../../lib/template/bytes';
import { fixed } from '../../lib/template/call';
import { fail, TemplateError } from '../../lib/template/error';
import { loadHandlebars } from '../../lib/template/handlebars';
import { stringOf } from '../../lib/template/format/show';
import { type Callable, Dict, type Value } from '../../lib/template/values';
import type { Variables } from './variables';
import type { YamlNode } from '../yaml/node';

export interface PipelineContext {
  readonly variables: Variables;
  /** The package's name, version and so on. */
  readonly metadata: ReadonlyMap<string, string>;
  /**
   * The family of distributions whose package names apply in the root: Alpine (`apk`), Debian (`deb`) or the RPM
   * distributions (`rpm`).
   */
  readonly family?: FormatName;
  /** Whether the steps are part of a cross build. */
  readonly isCross?: boolean;
}

/**
 * Returns a shell word that expands to the name of the library folder. Some RPM distributions have no lib64, or only a
 * symlink to lib.
 */
const libdirOf = ({ family }: PipelineContext): string =>
  family === 'rpm' ? '"$([ -d /usr/lib64 ] && [ ! -L /usr/lib64 ] && echo lib64 || echo lib)"' : 'lib';

export interface Use {
  readonly pipeline: Pipeline;
  readonly inputs: ReadonlyMap<string, string>;
}

const onText = (change: (text: string) => string): Callable =>
  fixed(['any'], (value, budget) => toBytes(change(toText(stringOf(value ?? NO_BYTES, budget)))));

const SHELL_FUNCTIONS = {
  quote: onText(shellQuote),
  words: onText(shellWords),
  lastWords: onText(lastShellWords),
  withoutContinuations: onText(withoutContinuations),
  commaList: onText(commaList),
};

const toDict = (values: ReadonlyMap<string, string>): Dict =>
  new Dict(new Map(Array.from(values, ([name, value]) => [toBytes(name), toBytes(value)])), 'string');

/**
 * Instantiates a pipeline with the given inputs. Each string is rendered separately, so that no input can change the
 * pipeline's YAML structure.
 */
export function usePipeline(
  file: PipelineFile,
  at: Place,
  given: ReadonlyMap<string, LocatedString>,
  context: PipelineContext,
  diagnostics: Diagnostics,
): Use | undefined {
  const declared = file.head.inputs;
  const inputs = new Map<string, string>();
  const render = (text: LocatedString): string =>
    renderString(text, inputs, [...declared.keys()], context, diagnostics);
  const errorsBefore = diagnostics.errors.length;
  for (const [name, value] of given) {
    if (declared.has(name)) continue;
    const hint = didYouMean(name, declared.keys()) || `; it has ${[...declared.keys()].join(', ') || 'none'}`;
    diagnostics.error(
      'BadPipelineInput',
      `the pipeline ${quoted(file.name)} has no input ${quoted(name)}${hint}`,
      value.at,
    );
  }
  for (const [name, input] of declared) {
    inputs.set(name, given.get(name)?.value || (input.default ? render(input.default) : ''));
    if (input.required && !inputs.get(name))
      diagnostics.error('BadPipelineInput', `the pipeline ${quoted(file.name)} needs the input ${quoted(name)}`, at);
  }
  if (diagnostics.errors.length > errorsBefore) return undefined;

  const rendered = (node: YamlNode, isTop = false): YamlNode => {
    if (node.kind === 'scalar') return { ...node, value: render(node) };
    if (node.kind === 'list') return { ...node, items: node.items.map((item) => rendered(item)) };
    if (node.kind === 'null') return node;
    const entries = Array.from(
      node.entries,
      ([key, entry]) =>
        [
          key,
          isTop && key !== 'steps' && key !== 'needs' ? entry : { ...entry, value: rendered(entry.value) },
        ] as const,
    );
    return { ...node, entries: new Map(entries) };
  };
  const pipeline = pipelineShape.read(rendered(file.node, true), diagnostics, file.name);
  return pipeline && { pipeline, inputs };
}

function renderString(
  { value, at }: LocatedString,
  inputs: ReadonlyMap<string, string>,
  declared: readonly string[],
  context: PipelineContext,
  diagnostics: Diagnostics,
): string {
  if (!value.includes('{{')) return value;
  const data = new Map<Bytes, Value>([
    [asBytes('inputs'), toDict(inputs)],
    [asBytes('vars'), context.variables.data],
    [asBytes('package'), toDict(context.metadata)],
    [
      asBytes('system'),
      toDict(
        new Map(
          Object.entries({
            family: context.family ?? '',
            libdir: libdirOf(context),
            cross: context.isCross ? 'true' : '',
          }),
        ),
      ),
    ],
  ]);
  const known = [
    ...declared.map((name) => `inputs.${name}`),
    ...Array.from(context.metadata.keys(), (name) => `package.${name}`),
    'system.family',
    'system.libdir',
    'system.cross',
  ];
  const onMissing = (path: string, isPrinted: boolean): void => {
    if (!/^(@root\.|\.\.\/)*vars\./.test(path)) fail(`${path} is not defined${didYouMean(path, known)}`);
    if (isPrinted) diagnostics.warn('UndefinedVariable', `${path} is not defined, so it prints nothing`, at);
  };
  try {
    return toText(
      loadHandlebars().renderHandlebars(toBytes(value), new Dict(data), { extra: SHELL_FUNCTIONS, onMissing }).output,
    );
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    return refuse(error.code, `template: ${error.message}`, at.atLineOf(toBytes(value).slice(0, error.offset)));
  }
}
