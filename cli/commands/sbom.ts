import { optionsFromBuildArgs } from '../../compiler/build-args';
import { mainSbom, packageSbom } from '../../compiler/sbom/package';
import { targetShown } from '../distributions';
import { openWorkspace, type TreeFlags } from '../workspace';

export async function sbom(flags: TreeFlags & { readonly target: string }): Promise<void> {
  const workspace = await openWorkspace(flags);
  const pkg = targetShown(workspace, flags.target);
  const { sourceDateEpoch } = optionsFromBuildArgs(workspace.catalogs.buildArgs);
  process.stdout.write(packageSbom(pkg, mainSbom(pkg), sourceDateEpoch));
}
