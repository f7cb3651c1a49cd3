// Starts Debian's dockerd for the test file that imports this one. Its BuildKit is old, and has no MergeOp.
import { join } from 'node:path';
import { after, before } from 'node:test';
import { startDocker } from '../sandbox/daemons';
import { unmountUnder } from '../sandbox/mounts';
import { Service } from '../sandbox/processes';
import { filesIn, temporary } from './files';
import { succeed } from './process';

const home = temporary();
export let env;
before(async () => (env = await startDocker(home)));
after(async () => {
  await new Service(home).stop();
  unmountUnder(home);
});

export const docker = (...args) => succeed('docker', args, { env });
export const buildFlags = (root, target) => ['build', '-f', join(root, 'Pkgfile'), `--target=${target}`, root];

export async function dockerBuild(root, target, ...flags) {
  const out = temporary();
  await docker(...buildFlags(root, target), `--output=${out}`, ...flags);
  return filesIn(out, 'latin1');
}
