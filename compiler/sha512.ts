import { exec, type Mount } from '../llb/exec';
import { type Action, file } from '../llb/file';
import { type Output, SCRATCH } from '../llb/state';
import type { FileSource } from '../recipes/format/source';
import type { PackageContext } from './package-context';

const CHECK_SHA512 = `actual=$(/bin/busybox sha512sum < "/download/$1") && actual=\${actual%% *} || exit
[ "$actual" = "$2" ] && exit
printf 'sha512 mismatch for %s\\n  expected %s\\n  got      %s\\n' "$1" "$2" "$actual" >&2
exit 1
`;

/** BuildKit checks the SHA-256 itself, before anything can use the file. */
export function checkSha512(
  download: Output,
  filename: string,
  { sha512 }: FileSource,
  { options, progress, queue }: PackageContext,
): Output {
  // A root of just these two files keeps the checks cached when pkgsmith is upgraded.
  const actions: Action[] = [
    { copy: options.ownImage(), from: '/bin/busybox', to: '/bin/busybox' },
    { mkdir: '/queue/empty' },
    { write: '/check-sha512', data: Buffer.from(CHECK_SHA512) },
  ];
  const root = file(SCRATCH, actions, { name: '[internal] prepare checksum tool' });
  const args = ['/bin/busybox', 'sh', '/check-sha512', filename, sha512.value];
  const mounts: Mount[] = [
    { type: 'read', target: '/download', state: download },
    // One check at a time leaves the cores to the build. What it waits for is always empty, so its key is its own.
    {
      type: 'read',
      target: '/previous',
      state: queue.last ?? file(SCRATCH, [{ mkdir: '/queue/empty' }], { name: '[internal] prepare checksum tool' }),
      path: '/queue/empty',
    },
  ];
  const meta = progress.work('sha512', filename, sha512.at);
  const check = exec(root, { args, mounts, platform: options.workerPlatform, network: 'none' }, meta).root;
  if (!options.independentChecks) queue.last = check;
  return check;
}
