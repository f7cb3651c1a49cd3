import { posix } from 'node:path';
import { type Action, file } from '../llb/file';
import { git, http } from '../llb/source';
import { type Output, SCRATCH, type State } from '../llb/state';
import { refuse } from '../diagnostics/diagnostics';
import { type FileSource, withoutCredentials } from '../recipes/format/source';
import { lastSegment, type PlacedSource } from '../recipes/expand/sources';
import type { Step } from '../recipes/expand/steps';
import type { PackageContext } from './package-context';
import { runHelper } from './helper';
import { CAPABILITY } from './options';
import { type Built, built, type Download } from './follow-ups';

/** The action that puts a source into the step's directory. */
export function sourceAction(source: PlacedSource, step: Step, context: PackageContext): Built<Action> {
  const isFile = source.kind === 'file' && !source.extract;
  const filename = isFile ? posix.basename(source.path) : lastSegment(source.url.value).replace(/^\.*$/, 'archive');
  const download = fetchSource(source, filename, step, context);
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
  };
  return built(action, [{ downloads: [download] }]);
}

/**
 * Fetches from the first address that has not failed. The cache key holds the checksum and not the address, so mirrors
 * share it.
 */
function fetchSource(source: PlacedSource, filename: string, { callers }: Step, context: PackageContext): Download {
  const { options, progress } = context;
  const addresses = [source.url, ...source.mirrors];
  const { value: url, at } = addresses.find(({ value }) => !options.failedAddresses?.has(value)) ?? source.url;
  // A mirror has the same cache key as the download that failed. Unless it ignores the cache, BuildKit gives it the
  // same error.
  const meta = {
    ...progress.work('download', withoutCredentials(url), at, callers),
    ignoreCache: url !== source.url.value,
  };
  const common = { source, url, callers, filename, context };
  if (source.kind === 'git') return { ...common, output: git({ remote: url, ref: source.commit.value }, meta) };
  const accept = options.capabilities.has(CAPABILITY.httpHeaders) ? '*/*' : undefined;
  if (source.userAgent && !accept)
    refuse('DaemonTooOld', 'this BuildKit is too old to send a "userAgent"', source.userAgent.at);
  const output = http({ url, filename, sha256: source.sha256.value, accept, userAgent: source.userAgent?.value }, meta);
  return { ...common, output };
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
