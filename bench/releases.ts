// The versions of pkgsmith that the benchmark runs side by side: this checkout, and the revision that `--old` names.
import { join } from 'node:path';
import { cached, CHECKOUT, run } from '../test/sandbox/host';
import { imageBuildArgs, type Sandbox } from '../test/sandbox/sandbox';

export interface Release {
  readonly name: string;
  /** The reference of the frontend image. */
  readonly image: string;
  /** The path of the command's bundle. */
  readonly bundle: string;
}

const bundleIn = (checkout: string): string => join(checkout, 'dist/pkgsmith.js');
export const OWN_BUNDLE = bundleIn(CHECKOUT);

/** Builds the command and the image of a revision of this repository. */
export function buildRelease(revision: string, sandbox: Sandbox): Release {
  const commit = run('git', ['rev-parse', '--short', `${revision}^{commit}`], { cwd: CHECKOUT }).trim();
  const checkout = cached('release', commit, (folder) => {
    run('sh', ['-ec', 'git archive "$0" | tar -x -C "$1"', commit, folder], { cwd: CHECKOUT });
    run('sh', ['-ec', 'npm ci --ignore-scripts; npm run build; rm -r node_modules'], { cwd: folder });
  });
  const image = `${sandbox.SANDBOX_REGISTRY}/pkgsmith:${commit}`;
  const args = [...imageBuildArgs(sandbox.SANDBOX_REGISTRY, checkout), `--output=type=image,name=${image},push=true`];
  run('buildctl', args, { env: { ...process.env, ...sandbox } });
  return { name: commit, image, bundle: bundleIn(checkout) };
}
