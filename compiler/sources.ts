import { posix } from 'node:path';
import { exec, type Mount } from '../llb/exec';
import { type Action, file } from '../llb/file';
import { http } from '../llb/source';
import { type Output, SCRATCH } from '../llb/state';
import { destinationPath, type Source, withoutCredentials } from '../recipes/format/source';
import type { Builder } from './builder';
import { CAPABILITY } from './options';

const CHECK_SHA512 = `actual=$(/bin/busybox sha512sum < "/download/$1") && actual=\${actual%% *} || exit
[ "$actual" = "$2" ] && exit
printf 'sha512 mismatch for %s\\n  expected %s\\n  got      %s\\n' "$1" "$2" "$actual" >&2
exit 1
`;

/** The action that puts a source into the working directory. */
export function sourceAction(source: Source, directory: string, builder: Builder): Action {
  const { options, progress } = builder;
  const path = destinationPath(source.destination.value);
  const filename = posix.basename(path);
  const accept = options.capabilities.has(CAPABILITY.httpHeaders) ? '*/*' : undefined;
  const request = { url: source.url.value, filename, sha256: source.sha256.value, accept };
  const shownUrl = withoutCredentials(request.url);
  const download = http(request, progress.work('download', shownUrl, source.url.at));
  const check = checkSha512(download, filename, source, builder);
  builder.gates.push(check);
  builder.downloads.push({
    source,
    request,
    shownUrl,
    vertex: download.vertex.digest,
    checkVertex: check.vertex.digest,
  });

  // Copying a whole folder's contents follows no symlink that an earlier instruction left on the way.
  const placing = progress.plumbing('download', path, source.destination.at);
  const placed =
    path === filename ? download : file(SCRATCH, [{ copy: download, from: '/', to: posix.dirname(path) }], placing);
  return { copy: placed, from: '/', to: directory };
}

/** BuildKit checks the SHA-256 itself, before anything can use the file. */
function checkSha512(
  download: Output,
  filename: string,
  { sha512 }: Source,
  { options, progress, queue }: Builder,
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
  const notes = progress.work('sha512', filename, sha512.at);
  queue.last = exec(root, { args, mounts, platform: options.workerPlatform, network: 'none' }, notes).root;
  return queue.last;
}
