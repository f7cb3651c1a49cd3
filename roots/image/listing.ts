// Lists the RPMs of a root by running the root's own rpm, because rpm's database has several formats. Our programs read
// the databases of dpkg and apk directly.
import { DEFAULT_PATH } from '../../compiler/image-config';
import type { PackageContext } from '../../compiler/package-context';
import { exec } from '../../llb/exec';
import { SCRATCH, type State } from '../../llb/state';
import { labelOfRoot, type RootRequest } from '../../recipes/plan/input';
import { RPM_LISTING, RPM_LISTING_FORMAT } from './specs';

const OUT = '/run/pkgsmith-listing';

/**
 * The environment in which a package manager runs. It has none of the recipe's variables, so that recipes with the same
 * requests share a step.
 */
export const MANAGER_ENVIRONMENT: ReadonlyMap<string, string> = new Map([
  ['PATH', DEFAULT_PATH],
  ['HOME', '/root'],
  ['LANGUAGE', 'C'],
  ['DEBIAN_FRONTEND', 'noninteractive'],
  ['SYSTEMD_OFFLINE', '1'],
]);

/**
 * Returns a folder with the list of a root's RPMs. The list is empty if the root has no rpm program. For a root of
 * another format, the result is scratch.
 */
export function rpmListingOf(root: State, request: RootRequest, { progress }: PackageContext): State {
  if (request.kind !== 'rpm') return SCRATCH;
  const script = `if command -v rpm > /dev/null; then rpm --query --all --queryformat "$1"; fi > ${OUT}/${RPM_LISTING}`;
  return exec(
    root,
    {
      args: ['/bin/sh', '-ec', script, 'list', RPM_LISTING_FORMAT],
      env: MANAGER_ENVIRONMENT,
      platform: request.platform,
      network: 'none',
      mounts: [{ type: 'write', target: OUT, state: SCRATCH }],
    },
    progress.work(`root${labelOfRoot(request)}`, 'list the installed RPMs', request.at),
  ).written(OUT);
}
