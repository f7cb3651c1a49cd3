// The graph of one `prefetch`: our program selects the lock file and its manifests, and the package's own tool downloads.
import { posix } from 'node:path';
import { plainName } from '../../lib/python/names';
import { exec, type Mount } from '../../llb/exec';
import { type CopyAction, file } from '../../llb/file';
import { type OpMeta, type Output, SCRATCH, type State } from '../../llb/state';
import { mainOf, type Package } from '../../recipes/expand/package';
import { type Step, WORKING_DIRECTORY } from '../../recipes/expand/steps';
import { plainValues } from '../../recipes/expand/variables';
import type { Platform } from '../../recipes/format/platform';
import {
  type FetchedFolders,
  type Prefetch,
  prefetchedFolder,
  type PrefetchSpecs,
  SELECTED,
  servingToolOf,
  type ToolName,
} from '../../recipes/format/prefetch';
import { containerFor } from '../container';
import { built, type Built, type ExplainedOp, type Prefetched, type PrefetchMount, type ReadFile } from '../follow-ups';
import { type Mounter, runProgram } from '../helper';
import { CAPABILITY, type OwnImage } from '../options';
import type { PackageContext } from '../package-context';
import { type Cause, CERTIFICATES_SECRET, type Tool, TOOLS, UNKNOWN_CERTIFICATE } from './tools';

const HOME = '/run/pkgsmith/prefetch';
/** The download script's exit codes. The code for a cause that the log shows is `firstCause` plus its index. */
const EXIT = { fault: 90, noTool: 91, unknown: 92, firstCause: 93 } as const;

const causesOf = ({ causes }: Tool): Cause[] => [...causes, UNKNOWN_CERTIFICATE];

/** The folder of a source store that has a package's downloads for one tool, with a file for each lock file. */
export const storedFolderOf = (pkg: Package, tool: ToolName): string =>
  `${tool}-${encodeURIComponent(mainOf(pkg).name)}`;

export function runPrefetchProgram<Name extends keyof PrefetchSpecs>(
  name: Name,
  describe: (mount: Mounter) => PrefetchSpecs[Name],
  meta: OpMeta,
  own: OwnImage,
): Output {
  return runProgram(own, {
    command: ['prefetch', name],
    describe,
    meta,
    specMeta: { ...meta, group: '[prefetch] settings', isHidden: true },
  }).out;
}

export const mountFetched = ({ selected, fetched }: Prefetched, mount: Mounter): FetchedFolders => ({
  selected: mount.read(selected),
  fetched: mount.read(fetched),
});

/**
 * Returns the shell script that downloads a tool's dependencies. The shared cache identifies a download only by name
 * and version, so it may hold another tree's file, or a file that has since been republished. Other steps use the cache
 * concurrently, so nothing can be removed from it. If the download fails, the script therefore tries again with an
 * empty cache, and only the second failure counts.
 */
function scriptOf(tool: Tool, script: string): string {
  const { program, cacheVariable } = tool;
  const findCause = causesOf(tool).map(
    ({ pattern }, index) => `  ! grep -Eq -e '${pattern}' "$scratch/log" || exit ${EXIT.firstCause + index}`,
  );
  return String.raw`selected=${HOME}/selected out=${HOME}/out scratch=${HOME}/scratch wanted=${HOME}/selected/${SELECTED.wanted}
if [ -f "$selected/${SELECTED.fault}" ]; then cat "$selected/${SELECTED.fault}" >&2; exit ${EXIT.fault}; fi
[ -f "$wanted" ] || exit 0
if [ -d ${HOME}/stored/found ]; then exec cp -R ${HOME}/stored/found/. "$out"; fi
${program} > /dev/null || exit ${EXIT.noTool}
if [ -s ${HOME}/certificates ]; then
  for name in SSL_CERT_FILE CARGO_HTTP_CAINFO NODE_EXTRA_CA_CERTS PIP_CERT GIT_SSL_CAINFO; do export "$name=${HOME}/certificates"; done
fi
run() {
  { "$@" 2>&1 || : > "$scratch/failed"; } | sed 's|://[^/@ ]*@|://|g' | tee "$scratch/log" >&2
  [ -f "$scratch/failed" ] || return 0
${findCause.join('\n')}
  exit ${EXIT.unknown}
}
download() {
cd "$selected/${SELECTED.project}/$PKGSMITH_FOLDER"
${script}
}
cp -R "$selected/${SELECTED.project}" "$scratch/project"
bypassed=
set +e
(set -e; download)
[ $? != 0 ] || exit 0
set -e
echo 'The shared cache may have other files of the same names, so the download starts again without it.' >&2
rm -rf "$out"/* "$selected/${SELECTED.project}"
cp -R "$scratch/project" "$selected/${SELECTED.project}"
bypassed=$${cacheVariable} scratch=$scratch/again
export ${cacheVariable}="$scratch/cache"
mkdir -p "$scratch/cache"
download`;
}

function explanationOf({ tool, at }: Prefetch, { callers }: Step, selected: Output): ExplainedOp['explain'] {
  const noTool = `\`${TOOLS[tool].program}\` does not run; add the tool to the package's "install" or "dependencies", and its folder to PATH`;
  const causeOf = async (exitCode: number, read: ReadFile): Promise<Omit<Cause, 'pattern'>> => {
    if (exitCode === EXIT.fault)
      return { code: 'BadLanguageLock', message: String(await read(selected, SELECTED.fault)).trim() };
    if (exitCode === EXIT.noTool) return { code: 'MissingTool', message: noTool };
    const shown = causesOf(TOOLS[tool])[exitCode - EXIT.firstCause];
    return shown ?? { code: 'DownloadFailed', message: 'the download has failed, and the log above says why' };
  };
  return async (exitCode, read) => {
    if (!exitCode) return [];
    const { code, message } = await causeOf(exitCode, read);
    return [{ code, message: `prefetch ${tool}: ${message}`, at, related: callers }];
  };
}

/** The state of a build at a `prefetch`. */
export interface PrefetchPoint {
  readonly step: Step;
  readonly root: State;
  /** The root before any step. The tool runs there, so that no source file is part of its cache key. */
  readonly tools: State;
  readonly platform: Platform;
  readonly keysRootByContent: boolean;
}

/**
 * Builds the step that selects a tool's lock file and manifests from the root. Its output changes only with those files
 * and the tool's settings.
 */
function select(
  { tool, path, file: named, extras, groups, replace, at }: Prefetch,
  { step, root }: PrefetchPoint,
  { pkg, options, progress }: PackageContext,
): { selected: Output; base: string; folder: string } {
  const directory = posix.resolve(step.directory, path?.value ?? '.');
  // A workspace or a local replacement may lie beside the folder, so files are taken from further up.
  const base = `${directory}/`.startsWith(`${WORKING_DIRECTORY}/`) ? WORKING_DIRECTORY : `/${directory.split('/')[1]}`;
  const include = options.capabilities.has(CAPABILITY.exclude)
    ? TOOLS[tool].files?.map((pattern) => `**/${pattern}`)
    : undefined;
  const files = file(
    SCRATCH,
    [{ mkdir: '/' }, { copy: root, from: base, to: '/', include }],
    progress.plumbing('prefetch', 'lock files', at),
  );
  const namesIn = (list: Prefetch['extras']): string[] | undefined =>
    list.length > 0 ? list.map(({ value }) => plainName(value)) : undefined;
  const { build, target } = pkg.platforms;
  const selected = runPrefetchProgram(
    'select',
    (mount) => ({
      tool,
      files: mount.read(files),
      base,
      directory,
      file: named?.value,
      extras: namesIn(extras),
      groups: namesIn(groups),
      workFile: tool === 'go' ? (step.environment.get('GOWORK') ?? pkg.environment.get('GOWORK')) : undefined,
      replace: replace.size > 0 ? [...plainValues(replace)] : undefined,
      architectures: [build.architecture, target.architecture],
    }),
    progress.work('prefetch', `read the lock file of ${tool}`, at, step.callers),
    options,
  );
  return { selected, base, folder: posix.relative(base, directory) };
}

/** Selects the lock file, and runs one of the tool's scripts on it. A source store may have the script's result. */
function runTool(wanted: Prefetch, script: string, point: PrefetchPoint, context: PackageContext): Built<Prefetched> {
  const { pkg, options, progress } = context;
  const { tool, at } = wanted;
  const { step, platform, tools, keysRootByContent } = point;
  const { selected, base, folder } = select(wanted, point, context);
  const meta = progress.work(
    'prefetch',
    wanted.replace.size > 0 ? `renew the lock file of ${tool}` : tool,
    at,
    step.callers,
  );
  const stored = options.storedFile?.(storedFolderOf(pkg, tool));
  const restored =
    stored &&
    runPrefetchProgram(
      'restore',
      (mount) => ({ selected: mount.read(selected), store: mount.part(stored.state, stored.path) }),
      progress.work('prefetch', `${stored.path} of ${stored.context}`, at),
      options,
    );
  const container = containerFor(
    {
      ...step,
      directory: '/',
      network: step.network ?? 'default',
      caches: [TOOLS[tool].cache],
      cachePaths: [],
      prefetchedTools: [],
    },
    platform,
    context,
  );
  const mounts: Mount[] = [
    ...(container.mounts ?? []).map((mount) =>
      mount.type === 'cache' && TOOLS[tool].takesTurns ? { ...mount, sharing: 'locked' as const } : mount,
    ),
    { type: 'discard', target: `${HOME}/selected`, state: selected },
    { type: 'discard', target: `${HOME}/scratch`, state: SCRATCH },
    { type: 'write', target: `${HOME}/out`, state: SCRATCH },
    { type: 'secret', target: `${HOME}/certificates`, id: CERTIFICATES_SECRET, optional: true },
    ...(restored ? [{ type: 'read', target: `${HOME}/stored`, state: restored } as const] : []),
  ];
  const env = new Map(container.env)
    .set('PKGSMITH_FOLDER', folder)
    .set('PKGSMITH_CROSS', platform.architecture === pkg.platforms.target.architecture ? '' : '1');
  // The tool sees the project's files in another folder than the build does.
  const workFile = env.get('GOWORK');
  if (workFile?.startsWith(`${base}/`))
    env.set('GOWORK', `${HOME}/selected/${SELECTED.project}${workFile.slice(base.length)}`);
  const args = [pkg.recipe.shell?.value ?? '/bin/sh', '-ec', scriptOf(TOOLS[tool], script)];
  const fetched = exec(tools, { ...container, args, env, mounts, keysRootByContent }, meta).written(`${HOME}/out`);
  const result = { pkg, tool, at, selected, fetched };
  return built(result, [
    { prefetched: [result], explained: [{ output: fetched, explain: explanationOf(wanted, step, selected) }] },
  ]);
}

export const prefetch = (wanted: Prefetch, point: PrefetchPoint, context: PackageContext): Built<Prefetched> =>
  runTool({ ...wanted, replace: new Map() }, TOOLS[wanted.tool].script, point, context);

/** Puts the versions of `replace` into a lock file, and returns the action that copies it into the build. */
export function renewLockFile(wanted: Prefetch, point: PrefetchPoint, context: PackageContext): Built<CopyAction> {
  const renewal = runTool(wanted, TOOLS[wanted.tool].renewal ?? '', point, context);
  const to = posix.resolve(point.step.directory, wanted.path?.value ?? '.');
  const places = Array.from(wanted.replace.values(), ({ at }) => at);
  return built({ copy: renewal.state.fetched, from: '/', to }, [
    renewal,
    { packagingWarnings: [{ state: renewal.state.selected, places, code: 'LoweredDependency' }] },
  ]);
}

/** The mounts that give a step the dependencies that were fetched for a tool so far. */
export function mountsOfTool(
  tool: ToolName,
  all: readonly Prefetched[],
  { options, progress }: PackageContext,
): Built<PrefetchMount[]> {
  const parts = all.filter((one) => servingToolOf(one.tool) === tool);
  const { at } = parts.at(-1) as Prefetched;
  const state = runPrefetchProgram(
    'arrange',
    (mount) => ({ tool, parts: parts.map((part) => mountFetched(part, mount)) }),
    progress.work('prefetch', `check the downloads of ${tool}`, at),
    options,
  );
  const message = `prefetch ${tool}: the downloads are not those of the lock file, as the log above says; if they come from a source store, remove them there`;
  const { settings } = TOOLS[tool];
  return built(
    [
      { type: 'discard', state, target: prefetchedFolder(tool) },
      ...(settings ? [{ type: 'discard', state, ...settings } as const] : []),
    ],
    [{ explained: [{ output: state, explain: () => [{ code: 'ChecksumMismatch', message, at }] }] }],
  );
}
