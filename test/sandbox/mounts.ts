import { readFileSync } from 'node:fs';
import { run } from './host';

/** Removes the mounts under a folder. A daemon that was killed leaves its mounts behind. */
export function unmountUnder(folder: string): void {
  const mounted = readFileSync('/proc/mounts', 'utf8')
    .split('\n')
    .map((line) => line.split(' ')[1] ?? '');
  for (const path of mounted.filter((target) => target.startsWith(`${folder}/`)).reverse())
    run('umount', ['--lazy', path]);
}
