// Builds the ops that fetch a source, either from a source store that the client provides or from the first of the
// source's addresses that has not failed.
import { type Action, file } from '../llb/file';
import { exec, type Mount } from '../llb/exec';
import { git } from '../llb/source';
import { type OpMeta, type Output, SCRATCH, type State } from '../llb/state';
import { refuse } from '../lib/diagnostics/diagnostics';
import type { Step } from '../recipes/expand/steps';
import {
  type Checksum,
  checksumsOf,
  type FileSource,
  type GitSource,
  type Source,
  withoutCredentials,
} from '../recipes/format/source';
import { PINS } from '../lib/pins';
import { containerFor, shellCommand } from './container';
import type { Download } from './follow-ups';
import { runBusybox, runProgram } from './helper';
import { gitCredentials } from './git-credentials';
import { asSentPin, checkedForGzip, downloadAsSent, httpDownload } from './http-download';
import { CAPABILITY, type StoredFile } from './options';
import type { PackageContext } from './package-context';
import type { CheckoutSpecs } from '../recipes/format/stored-checkout';
import { storedNames } from './source-store';

const CLONE_FOLDER = '/run/pkgsmith/clone';
/** The mode that BuildKit gives a downloaded file. */
const DOWNLOAD_MODE = 0o600;

const VERIFY = `digest() { /bin/busybox "$1sum" < "/download/$2" | /bin/busybox cut -d ' ' -f 1; }
actual=$(digest "$1" "$3")
if [ "$actual" != "$2" ]; then
  printf '%s mismatch for %s\\n  expected %s\\n  got      %s\\n' "$1" "$3" "$2" "$actual" >&2
  exit 1
fi
[ "$1" = sha256 ] || echo "$2 $(digest sha256 "$3")" >> /pins/${PINS.file}
`;

/** The step that needs a source, and the file name that the source gets in that step. */
export interface Destination {
  readonly step: Step;
  readonly filename: string;
  /**
   * The build root before any step. A clone that runs as a step uses this root's git, which the package must install.
   */
  readonly tools: State;
  /** Whether a checkout keeps its `.git`, even if the recipe does not ask for it. */
  readonly keepsGit?: boolean;
}

/**
 * Returns the file after a step has verified its checksum. For a SHA-512, the step also records the file's SHA-256 in a
 * cache mount, so that the next build need not contact the server.
 */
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
  if (source.isKeptAsSent && options.isUnpackedByDaemon?.(asSentPin(source, url)))
    return { output: downloadAsSent(source, url, filename, meta, options) };
  const accept = options.capabilities.has(CAPABILITY.httpHeaders) ? '*/*' : undefined;
  if (source.userAgent && !accept)
    refuse('DaemonTooOld', 'this BuildKit is too old to send a "userAgent"', source.userAgent.at);
  const [first] = checksumsOf(source);
  const sha256 = first?.algorithm === 'sha512' ? options.knownSha256?.(first.value) : first?.value;
  const attempt = options.attempts?.get(url) ?? 0;
  const wanted = { url, filename, sha256, accept, userAgent: source.userAgent?.value, attempt };
  const { request, output } = httpDownload(wanted, meta, attempt > 1 || source.addresses.length > 1);
  if (first?.algorithm === 'sha512') return { request, output: verified(output, filename, first, context) };
  // Without a checksum, only the file's first bytes can show whether BuildKit has decompressed it.
  const mayBeUnpacked = !first && source.isKeptAsSent && /\.t?gz$/.test(filename);
  return {
    request,
    output: mayBeUnpacked
      ? checkedForGzip(output, filename, progress.work('check', filename, source.at), options)
      : output,
  };
}

/** Whether a checkout must run as a step with the root's own git, because BuildKit's git source cannot do it. */
export function clonesInStep({ checkout }: GitSource, capabilities: ReadonlySet<string>): boolean {
  const needed = [CAPABILITY.gitChecksum, CAPABILITY.gitWithoutSubmodules];
  return checkout !== undefined && (checkout.needsHistory || !needed.every((one) => capabilities.has(one)));
}

/**
 * The first attempt in which a checkout ignores the cache. Earlier attempts only resolve the tag or branch again, so
 * that a cached checkout and the build after it stay cached.
 */
export const FIRST_NEW_CHECKOUT = 2;

function fetchRepository(
  source: GitSource,
  url: string,
  { step, tools, keepsGit }: Destination,
  given: OpMeta,
  context: PackageContext,
): Output {
  const { commit, checkout } = source;
  const { pkg, options } = context;
  const attempt = options.attempts?.get(url) ?? 0;
  const meta = { ...given, ignoreCache: given.ignoreCache || attempt >= FIRST_NEW_CHECKOUT };
  if (!checkout) return git({ remote: url, ref: commit?.value, keepGitDirectory: keepsGit, attempt }, meta);
  const { ref, hasSubmodules, script } = checkout;
  if (!clonesInStep(source, options.capabilities))
    return git(
      { remote: url, ref, checksum: commit?.value, keepGitDirectory: true, skipSubmodules: !hasSubmodules, attempt },
      meta,
    );

  const plain = { ...step, directory: '/', user: undefined, wantsPrivilege: undefined, sharedCache: undefined };
  const container = containerFor(plain, pkg.platforms.build, context);
  const credentials = gitCredentials(url, options.gitSecrets);
  const env = new Map([...(container.env ?? []), ...credentials.env]);
  env.set('PKGSMITH_REPOSITORY', url).set('PKGSMITH_TARGET', CLONE_FOLDER);
  // BuildKit gives a second op that ignores the cache the failure of the first one, unless its cache key differs. So
  // later attempts put their number into the key.
  if (attempt > FIRST_NEW_CHECKOUT) env.set('PKGSMITH_ATTEMPT', String(attempt));
  const command = {
    ...container,
    args: shellCommand(credentials.setUp + script, step, pkg),
    env,
    mounts: [{ type: 'write', target: CLONE_FOLDER, state: SCRATCH } as const, ...credentials.mounts],
    keysRootByContent: true,
  };
  // A clone without a pinned commit is never cached, because the server's content may have changed.
  return exec(tools, command, { ...meta, ignoreCache: !commit || attempt > 0 }).written(CLONE_FOLDER);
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

/**
 * Builds the ops that fetch a source. The cache key holds the checksum and not the address, so all mirrors share one
 * key.
 */
export function fetchSource(source: Source, place: Destination, context: PackageContext): Download {
  const { options, progress } = context;
  const {
    filename,
    step: { callers },
  } = place;
  const { addresses } = source;
  const first = addresses[0] ?? source.url;
  const { value: url, at } = addresses.find(({ value }) => !options.failedAddresses?.has(value)) ?? first;
  // A mirror has the same cache key as the download that failed. Unless it ignores the cache, BuildKit gives it the
  // same error.
  const meta = {
    ...progress.work('download', withoutCredentials(url), at, callers),
    ignoreCache: url !== first.value,
  };
  const common = { source, url, callers, filename, context };
  if (source.kind === 'file') return { ...common, ...fetchFile(source, url, filename, meta, context) };
  const stored = storedNames(source).flatMap((name) => options.storedFile?.(name) ?? [])[0];
  if (stored) return { ...common, stored, output: restoreRepository(source, stored, place, context) };
  const request = fetchRepository(source, url, place, meta, context);
  return { ...common, request, output: request };
}
