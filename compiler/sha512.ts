import { exec, type Mount } from '../llb/exec';
import { type Action, file } from '../llb/file';
import { type Output, SCRATCH } from '../llb/state';
import { type DoublyChecked, isDoublyChecked } from '../recipes/format/source';
import type { Download } from './follow-ups';

const CHECK_SHA512 = `actual=$(/bin/busybox sha512sum < "/download/$1") && actual=\${actual%% *} || exit
[ "$actual" = "$2" ] && exit
printf 'sha512 mismatch for %s\\n  expected %s\\n  got      %s\\n' "$1" "$2" "$actual" >&2
exit 1
`;

/**
 * Gives a check for each download with two checksums. BuildKit checks the SHA-256 itself, before anything can use the file.
 * Each check waits for the one before it, which leaves the other cores to the build.
 */
export function checkSha512s(downloads: readonly Download[]): Map<Download, Output> {
  const checks = new Map<Download, Output>();
  let previous: Output | undefined;
  for (const download of downloads) {
    if (!isDoublyChecked(download.source)) continue;
    previous = checkSha512(download, download.source, previous);
    checks.set(download, previous);
  }
  return checks;
}

function checkSha512({ output, filename, context }: Download, { sha512 }: DoublyChecked, previous?: Output): Output {
  const toolMeta = { name: '[internal] prepare checksum tool' };
  // The root has only these two files, so that the checks stay cached when pkgsmith is upgraded.
  const actions: Action[] = [
    { copy: context.options.ownImage(), from: '/bin/busybox', to: '/bin/busybox' },
    { mkdir: '/queue/empty' },
    { write: '/check-sha512', data: Buffer.from(CHECK_SHA512) },
  ];
  const args = ['/bin/busybox', 'sh', '/check-sha512', filename, sha512.value];
  const mounts: Mount[] = [
    { type: 'read', target: '/download', state: output },
    // The folder that it takes of the previous check is always empty, so waiting does not change its cache key.
    {
      type: 'read',
      target: '/previous',
      state: previous ?? file(SCRATCH, [{ mkdir: '/queue/empty' }], toolMeta),
      path: '/queue/empty',
    },
  ];
  const command = { args, mounts, platform: context.options.workerPlatform, network: 'none' } as const;
  return exec(file(SCRATCH, actions, toolMeta), command, context.progress.work('sha512', filename, sha512.at)).root;
}
