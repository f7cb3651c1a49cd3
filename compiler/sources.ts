import { posix } from 'node:path';
import { type CopyAction, file } from '../llb/file';
import { type Output, SCRATCH, type State } from '../llb/state';
import type { FileSource } from '../recipes/format/source';
import { downloadName, type PlacedSource } from '../recipes/expand/sources';
import type { Step } from '../recipes/expand/steps';
import type { PackageContext } from './package-context';
import { runHelper } from './helper';
import { fetchSource } from './download';
import { type Built, built } from './follow-ups';

/** The actions that put a step's sources into its directory, in the recipe's order. */
export function sourceActions(step: Step, tools: State, context: PackageContext): Built<CopyAction>[] {
  const actions = step.sources.map((source) => sourceAction(source, step, tools, context));
  for (const folder of step.folders.toReversed()) {
    const { from, path, position } = folder;
    const meta = context.progress.plumbing('copy', `the folder ${from.value}`, from.at);
    // The copy is cached by the content of the files, so an upload with the same files reruns nothing.
    const files = file(
      SCRATCH,
      [{ copy: context.options.folder(folder), from: `/${from.value}`, to: posix.join('/', path, '/') }],
      meta,
    );
    actions.splice(position, 0, built({ copy: files, from: '/', to: step.directory, owner: step.user }));
  }
  return actions;
}

/** The action that puts a download into the step's directory. `tools` is the root before any step. */
export function sourceAction(
  source: PlacedSource,
  step: Step,
  tools: State,
  context: PackageContext,
): Built<CopyAction> {
  const isFile = source.kind === 'file' && !source.extract;
  const filename = downloadName(source);
  const download = fetchSource(source, { step, filename, tools }, context);
  const fetched = download.output;
  const files = source.kind === 'file' && source.extract ? extract(fetched, filename, source, step, context) : fetched;

  // The source is first put into its subfolder on scratch, so that the copy follows no symlink that an instruction left
  // there.
  const folder = isFile ? posix.dirname(source.path) : source.path;
  const meta = context.progress.plumbing('download', source.path, source.destination?.at ?? source.at);
  const action = {
    copy: folder === '.' ? files : file(SCRATCH, [{ copy: files, from: '/', to: folder }], meta),
    from: '/',
    to: step.directory,
    owner: step.user,
    mode: source.kind === 'file' ? source.mode : undefined,
  };
  return built(action, [{ downloads: [download] }]);
}

function extract(
  archive: Output,
  filename: string,
  { url, strip }: FileSource,
  { callers }: Step,
  { options, progress }: PackageContext,
): State {
  const mounts = [
    { type: 'read' as const, target: '/download', state: archive },
    { type: 'write' as const, target: '/out', state: SCRATCH },
  ];
  const meta = progress.work('extract', filename, url.at, callers);
  return runHelper(options, ['extract', `/download/${filename}`, '/out', String(strip)], mounts, meta).written('/out');
}
