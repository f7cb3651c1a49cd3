import { addTo } from '../lib/io/groups';
import { exec, type Mount } from '../llb/exec';
import { type Action, file } from '../llb/file';
import { type Output, SCRATCH, type State } from '../llb/state';
import { type DoublyChecked, isDoublyChecked } from '../recipes/format/source';
import type { Download } from './follow-ups';
import { inBatches } from './layers';

const CHECK_SHA512 = `actual=$(/bin/busybox sha512sum < "/download/$1") && actual=\${actual%% *} || exit
[ "$actual" = "$2" ] && exit
printf 'sha512 mismatch for %s\\n  expected %s\\n  got      %s\\n' "$1" "$2" "$actual" >&2
exit 1
`;
/** A script that checks pairs of a path and a checksum. Its exit code is the number of the pair that failed. */
const CHECK_EACH =
  'n=0; while [ $# != 0 ]; do n=$((n + 1)); /bin/busybox sh /check-sha512 "$1" "$2" || exit $n; shift 2; done';

/**
 * The length of the longest queue of checks, in which each waits for the one before. A queue is short, because a part
 * of a large graph that has one check must also have all earlier checks of that queue.
 */
const LONGEST_QUEUE = 16;

type Checked = Download & { readonly source: DoublyChecked };

/**
 * The op that checks a download's SHA-512, and the exit code with which the op reports a mismatch for this download.
 */
export interface Sha512Check {
  readonly output: Output;
  readonly exitCode: number;
}

/**
 * Builds a SHA-512 check for each download that has two checksums. BuildKit verifies the SHA-256 itself, before
 * anything can use the file. The downloads of one package are checked in one container. Each container waits for the
 * previous one, which leaves the other cores to the build.
 */
export function checkSha512s(downloads: readonly Download[]): Map<Download, Sha512Check> {
  const byPackage = new Map<unknown, Checked[]>();
  for (const download of downloads.filter((one): one is Checked => isDoublyChecked(one.source))) {
    const { pkg } = download.context;
    addTo(byPackage, pkg, download);
  }
  const checks = new Map<Download, Sha512Check>();
  let tools: { root: State; queue: State } | undefined;
  let previous: Output | undefined;
  for (const [position, batch] of [...byPackage.values()].flatMap((all) => inBatches(all)).entries()) {
    if (position % LONGEST_QUEUE === 0) previous = undefined;
    const [first] = batch as [Checked];
    const { options, progress } = first.context;
    tools ??= toolsFrom(options.ownImage());
    const isAlone = batch.length === 1;
    const pairs = batch.flatMap(({ filename, source }, index) => [
      isAlone ? filename : `${index}/${filename}`,
      source.sha512.value,
    ]);
    const args = ['/bin/busybox', 'sh', ...(isAlone ? ['/check-sha512'] : ['-c', CHECK_EACH, 'check']), ...pairs];
    const mounts: Mount[] = [
      ...batch.map(({ output }, index): Mount => ({
        type: 'read',
        target: isAlone ? '/download' : `/download/${index}`,
        state: output,
      })),
      // The folder that is mounted from the previous check is always empty, so waiting does not change this check's
      // cache key.
      { type: 'read', target: '/previous', state: previous ?? tools.queue, path: '/queue/empty' },
    ];
    const meta = progress.work('sha512', batch.map(({ filename }) => filename).join(', '), first.source.sha512.at);
    previous = exec(tools.root, { args, mounts, platform: options.workerPlatform, network: 'none' }, meta).root;
    for (const [index, download] of batch.entries()) checks.set(download, { output: previous, exitCode: index + 1 });
  }
  return checks;
}

/**
 * Builds the root in which the checks run. It has only BusyBox and the script, so that the checks stay cached when
 * pkgsmith is upgraded.
 */
function toolsFrom(ownImage: State): { root: State; queue: State } {
  const meta = { name: '[internal] prepare checksum tool' };
  const actions: Action[] = [
    { copy: ownImage, from: '/bin/busybox', to: '/bin/busybox' },
    { mkdir: '/queue/empty' },
    { write: '/check-sha512', data: Buffer.from(CHECK_SHA512) },
  ];
  return { root: file(SCRATCH, actions, meta), queue: file(SCRATCH, [{ mkdir: '/queue/empty' }], meta) };
}
