// Runs other architectures' programs under Debian's QEMU. The emulators are registered in a user namespace of the
// daemon's own, so the machine's kernel and its other daemons stay without any. That takes Linux 6.7.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellQuote } from '../../recipes/expand/shell';
import { findOnPath } from './host';
import { debianRoot } from './tools';

const REGISTRY = '/proc/sys/fs/binfmt_misc';

/** The emulator for a processor, such as `aarch64`. */
export const qemuFor = (processor: string): string =>
  findOnPath(`qemu-${processor}-static`) ??
  join(debianRoot('qemu-user-static', 'none'), `usr/bin/qemu-${processor}-static`);

function registration(processor: string): string {
  const root = debianRoot('qemu-user-static', 'none');
  const line = readFileSync(join(root, `usr/lib/binfmt.d/qemu-${processor}.conf`), 'utf8').trim();
  return `printf '%s' ${shellQuote(line.replace(':/usr/', `:${root}/usr/`))} > ${REGISTRY}/register`;
}

/** The words to put before a command, so that it and its children can run the programs of these processors. */
export function withEmulators(processors: readonly string[]): string[] {
  // Only a process outside the namespace may map more than one user.
  const outside = `own=$(readlink /proc/$$/ns/user)
(
  while [ "$(readlink /proc/$$/ns/user)" = "$own" ]; do sleep 0.01; done
  for kind in gid uid; do echo '0 0 65536' > /proc/$$/"$kind"_map; done
) &
exec unshare --user --mount --propagation unchanged "$@"`;
  const awaitUsers = 'until [ "$(id -u)" = 0 ]; do sleep 0.01; done; exec "$@"';
  const inside = [`mount -t binfmt_misc none ${REGISTRY}`, ...processors.map(registration), 'exec "$@"'].join('\n');
  return [outside, awaitUsers, inside].flatMap((script) => ['sh', '-ec', script, 'sh']);
}
