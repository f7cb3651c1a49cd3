// A folder in memory. BuildKit syncs its databases many times for each op, which a disk makes slow.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { freemem, release } from 'node:os';
import { gte } from 'semver';
import { CHECKOUT, fingerprint, run } from './host';

const FOLDER = `/run/pkgsmith/${fingerprint(CHECKOUT)}-memory`;
/** A whole test run stores about half of this, and its processes take a quarter. */
const NEEDED_BYTES = 12 * 2 ** 30;
/** Before this version of Linux, tmpfs has no `user.*` attributes, which some tests set. */
const FIRST_FIT_KERNEL = '6.6.0';

const isMounted = (): boolean => readFileSync('/proc/mounts', 'utf8').includes(` ${FOLDER} `);

/** Mounts an empty folder and returns its path. It returns undefined if this machine is not fit for one. */
export function mountMemoryDisk(): string | undefined {
  const available = Math.min(freemem(), process.constrainedMemory() || Infinity);
  if (available < NEEDED_BYTES || !gte(/^\d+\.\d+/.exec(release())?.[0] + '.0', FIRST_FIT_KERNEL)) return undefined;
  unmountMemoryDisk();
  mkdirSync(FOLDER, { recursive: true });
  const { status } = spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${NEEDED_BYTES},nr_inodes=0`, 'tmpfs', FOLDER]);
  return status === 0 ? FOLDER : undefined;
}

/** Frees the memory, together with any mounts that a daemon has left in the folder. */
export function unmountMemoryDisk(): void {
  if (isMounted()) run('umount', ['--lazy', FOLDER]);
}
