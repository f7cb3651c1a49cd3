// Gets a source: from a store of the client, or from the first of its addresses that has not failed.
import { type Action, file } from '../llb/file';
import { exec, type Mount } from '../llb/exec';
import { git, http } from '../llb/source';
import { type OpMeta, type Output, SCRATCH, type State } from '../llb/state';
import { refuse } from '../diagnostics/diagnostics';
import type { Step } from '../recipes/expand/steps';
import {
  type Checksum,
  checksumsOf,
  type FileSource,
  type GitSource,
  type Source,
  withoutCredentials,
} from '../recipes/format/source';
import { PINS } from '../roots/steps';
import { containerFor, shellCommand } from './container';
import type { Download } from './follow-ups';
import { runBusybox, runProgram } from './helper';
import { CAPABILITY, type StoredFile } from './options';
import type { PackageContext } from './package-context';
import type { CheckoutSpecs } from '../recipes/format/stored-checkout';
import { storedNames } from './source-store';

const CLONE_FOLDER = '/run/pkgsmith/clone';
/** That of a file which BuildKit downloads. */
const DOWNLOAD_MODE = 0o600;

const VERIFY = `digest() { /bin/busybox "$1sum" < "/download/$2" | /bin/busybox cut -d ' ' -f 1; }
actual=$(digest "$1" "$3")
if [ "$actual" != "$2" ]; then
  printf '%s mismatch for %s\\n  expected %s\\n  got      %s\\n' "$1" "$3" "$2" "$actual" >&2
  exit 1
fi
[ "$1" = sha256 ] || echo "$2 $(digest sha256 "$3")" >> /pins/${PINS.file}
`;

/** Where a source is wanted. */
export interface Destination {
  readonly step: Step;
  readonly filename: string;
  /** A root that has git, if the package asks for that. */
  readonly tools: State;
  /** Whether a checkout keeps its `.git`, even if the build does not want that. */
  readonly keepsGit?: boolean;
}

/** Lets a file through only if it has this checksum. Its SHA-256 is remembered, so that the next build asks no server. */
function verified(
  state: State,
  filename: string,
  { algorithm, value, at }: Checksum,
  { options, progress }: PackageContext,
): Output {
  const mounts: Mount[] = [
    { type: 'write', target: '/download', state },
    { type: 'cache', target: '/pins', id: PINS.cacheId, sharing: 'shared' },
  ];
  const args = ['sh', '-c', VERIFY, 'verify', algorithm, value, filename];
  return runBusybox(options, args, mounts, progress.work(algorithm, filename, at)).written('/download');
}

type Fetched = Pick<Download, 'output' | 'request' | 'stored'>;

function fetchFile(source: FileSource, url: string, filename: string, meta: OpMeta, context: PackageContext): Fetched {
  const { options, progress } = context;
  for (const checksum of checksumsOf(source)) {
    const stored = options.storedFile?.(`${checksum.algorithm}-${checksum.value}`);
    if (!stored) continue;
    const copy: Action = { copy: stored.state, from: stored.path, to: `/${filename}`, mode: DOWNLOAD_MODE, time: 0 };
    const state = file(
      SCRATCH,
      [copy],
      progress.plumbing('download', `${stored.path} of ${stored.context}`, source.at),
    );
    return { stored, output: verified(state, filename, checksum, context) };
  }
  const accept = options.capabilities.has(CAPABILITY.httpHeaders) ? '*/*' : undefined;
  if (source.userAgent && !accept)
    refuse('DaemonTooOld', 'this BuildKit is too old to send a "userAgent"', source.userAgent.at);
  const [first] = checksumsOf(source);
  const sha256 = first?.algorithm === 'sha512' ? options.knownSha256?.(first.value) : first?.value;
  const request = http({ url, filename, sha256, accept, userAgent: source.userAgent?.value }, meta);
  return { request, output: first?.algorithm === 'sha512' ? verified(request, filename, first, context) : request };
}

function fetchRepository(
  { commit, checkout }: GitSource,
  url: string,
  { step, tools, keepsGit }: Destination,
  meta: OpMeta,
  context: PackageContext,
): Output {
  if (!checkout) return git({ remote: url, ref: commit?.value, keepGitDirectory: keepsGit }, meta);
  const { ref, hasSubmodules, needsHistory, script } = checkout;
  const { pkg, options } = context;
  if (
    !needsHistory &&
    [CAPABILITY.gitChecksum, CAPABILITY.gitWithoutSubmodules].every((one) => options.capabilities.has(one))
  )
    return git(
      { remote: url, ref, checksum: commit?.value, keepGitDirectory: true, skipSubmodules: !hasSubmodules },
      meta,
    );

  const plain = { ...step, directory: '/', user: undefined, wantsPrivilege: undefined, sharedCache: undefined };
  const container = containerFor(plain, pkg.platforms.build, context);
  const command = {
    ...container,
    args: shellCommand(script, step, pkg),
    env: new Map([...(container.env ?? []), ['PKGSMITH_REPOSITORY', url], ['PKGSMITH_TARGET', CLONE_FOLDER]]),
    mounts: [{ type: 'write', target: CLONE_FOLDER, state: SCRATCH } as const],
    keysRootByContent: true,
  };
  // Without a commit, only the server knows what a clone would give.
  return exec(tools, command, { ...meta, ignoreCache: !commit }).written(CLONE_FOLDER);
}

function restoreRepository(
  { url, commit, checkout }: GitSource,
  stored: StoredFile,
  { keepsGit }: Destination,
  { options, progress }: PackageContext,
): Output {
  return runProgram<CheckoutSpecs['restore']>(options, {
    command: ['checkout', 'restore'],
    describe: (mount) => ({
      archive: mount.part(stored.state, stored.path),
      commit: commit?.value ?? '',
      ref: checkout?.ref ?? '',
      hasSubmodules: checkout?.hasSubmodules ?? true,
      origin: checkout || keepsGit ? withoutCredentials(url.value) : undefined,
    }),
    meta: progress.work('checkout', `${stored.path} of ${stored.context}`, url.at),
    specMeta: progress.plumbing('checkout', 'settings', url.at),
  }).out;
}

/** The cache key holds the checksum and not the address, so mirrors share it. */
export function fetchSource(source: Source, place: Destination, context: PackageContext): Download {
  const { options, progress } = context;
  const {
    filename,
    step: { callers },
  } = place;
  const addresses = [source.url, ...source.mirrors];
  const { value: url, at } = addresses.find(({ value }) => !options.failedAddresses?.has(value)) ?? source.url;
  // A mirror has the same cache key as the download that failed. Unless it ignores the cache, BuildKit gives it the
  // same error.
  const meta = {
    ...progress.work('download', withoutCredentials(url), at, callers),
    ignoreCache: url !== source.url.value,
  };
  const common = { source, url, callers, filename, context };
  if (source.kind === 'file') return { ...common, ...fetchFile(source, url, filename, meta, context) };
  const stored = storedNames(source).flatMap((name) => options.storedFile?.(name) ?? [])[0];
  if (stored) return { ...common, stored, output: restoreRepository(source, stored, place, context) };
  const request = fetchRepository(source, url, place, meta, context);
  return { ...common, request, output: request };
}
