// The graph of one `prefetch`: our program selects the lock file and its manifests, and the package's own tool downloads.
import { posix } from 'node:path';
import type { ErrorCode } from '../../lib/diagnostics/codes';
import { exec, type Mount } from '../../llb/exec';
import { file } from '../../llb/file';
import { type OpMeta, type Output, SCRATCH, type State } from '../../llb/state';
import { mainOf, type Package } from '../../recipes/expand/package';
import { type Step, WORKING_DIRECTORY } from '../../recipes/expand/steps';
import type { Platform } from '../../recipes/format/platform';
import {
  type FetchedFolders,
  type Prefetch,
  prefetchedFolder,
  type PrefetchSpecs,
  SELECTED,
  type ToolName,
} from '../../recipes/format/prefetch';
import { containerFor } from '../container';
import { built, type Built, type ExplainedOp, type Prefetched, type PrefetchMount } from '../follow-ups';
import { type Mounter, runProgram } from '../helper';
import { CAPABILITY, type OwnImage } from '../options';
import type { PackageContext } from '../package-context';
import { patternFor } from '../package-files';
import { type Tool, TOOLS } from './tools';

const HOME = '/run/pkgsmith/prefetch';
const CERTIFICATES_SECRET = 'ca-certificates';
const EXIT = { fault: 90, noTool: 91, checksum: 92, misfit: 93, download: 94 } as const;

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
function scriptOf({ program, script, logs, cacheVariable }: Tool): string {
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
  ! grep -Eq -e '${logs.checksum}' "$scratch/log" || exit ${EXIT.checksum}
  ! grep -Eq -e '${logs.misfit}' "$scratch/log" || exit ${EXIT.misfit}
  exit ${EXIT.download}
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
  const { program, renew, hint } = TOOLS[tool];
  return async (exitCode, read) => {
    const faults: Partial<Record<number, readonly [ErrorCode, string]>> = {
      [EXIT.noTool]: [
        'MissingTool',
        `\`${program}\` does not run; add the tool to the package's "install" or "dependencies", and its folder to PATH`,
      ],
      [EXIT.checksum]: [
        'ChecksumMismatch',
        'a download does not have the checksum in the lock file, and the log above names it; find out which of the two has changed',
      ],
      [EXIT.misfit]: [
        'BadLanguageLock',
        `the lock file does not fit its manifest, as the log above says; renew it with \`${renew}\`, and bring it in with a patch`,
      ],
      [EXIT.download]: [
        'DownloadFailed',
        `the download has failed, and the log above says why; ${hint ? `${hint}; ` : ''}a company's own certificates go in with --secret id=${CERTIFICATES_SECRET},src=FILE`,
      ],
    };
    const fault =
      exitCode === EXIT.fault
        ? (['BadLanguageLock', String(await read(selected, SELECTED.fault)).trim()] as const)
        : exitCode && (faults[exitCode] ?? faults[EXIT.download]);
    return fault ? [{ code: fault[0], message: `prefetch ${tool}: ${fault[1]}`, at, related: callers }] : [];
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
  { tool, path, file: named, at }: Prefetch,
  { step, root }: PrefetchPoint,
  { pkg, options, progress }: PackageContext,
): { selected: Output; folder: string } {
  const directory = posix.resolve(step.directory, path?.value ?? '.');
  // A workspace or a local replacement may lie beside the folder, so files are taken from further up.
  const base = `${directory}/`.startsWith(`${WORKING_DIRECTORY}/`) ? WORKING_DIRECTORY : `/${directory.split('/')[1]}`;
  const patterns = [...TOOLS[tool].files, ...(named ? [patternFor(posix.basename(named.value))] : [])];
  const include = options.capabilities.has(CAPABILITY.exclude) ? patterns.map((pattern) => `**/${pattern}`) : undefined;
  const files = file(
    SCRATCH,
    [{ mkdir: '/' }, { copy: root, from: base, to: '/', include }],
    progress.plumbing('prefetch', 'lock files', at),
  );
  const { build, target } = pkg.platforms;
  const selected = runPrefetchProgram(
    'select',
    (mount) => ({
      tool,
      files: mount.read(files),
      base,
      directory,
      file: named?.value,
      architectures: [build.architecture, target.architecture],
    }),
    progress.work('prefetch', `read the lock file of ${tool}`, at, step.callers),
    options,
  );
  return { selected, folder: posix.relative(base, directory) };
}

export function prefetch(wanted: Prefetch, point: PrefetchPoint, context: PackageContext): Built<Prefetched> {
  const { pkg, options, progress } = context;
  const { tool, at } = wanted;
  const { step, platform, tools, keysRootByContent } = point;
  const { selected, folder } = select(wanted, point, context);
  const meta = progress.work('prefetch', tool, at, step.callers);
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
  const args = [pkg.recipe.shell?.value ?? '/bin/sh', '-ec', scriptOf(TOOLS[tool])];
  const fetched = exec(tools, { ...container, args, env, mounts, keysRootByContent }, meta).written(`${HOME}/out`);
  const result = { pkg, tool, at, selected, fetched };
  return built(result, [
    { prefetched: [result], explained: [{ output: fetched, explain: explanationOf(wanted, step, selected) }] },
  ]);
}

/** The mounts that give a step the dependencies that were fetched for a tool so far. */
export function mountsOfTool(
  tool: ToolName,
  all: readonly Prefetched[],
  { options, progress }: PackageContext,
): Built<PrefetchMount[]> {
  const parts = all.filter((one) => one.tool === tool);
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
