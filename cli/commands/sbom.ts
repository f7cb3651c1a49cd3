import { optionsFromBuildArgs } from '../../compiler/build-args';
import { mainSbom, packageSbom } from '../../compiler/sbom/package';
import { openWorkspace, targetIn, type TreeFlags } from '../workspace';

export async function sbom(flags: TreeFlags & { readonly target: string }): Promise<void> {
  const workspace = await openWorkspace(flags);
  const pkg = targetIn(workspace, flags.target);
  const { sourceDateEpoch } = optionsFromBuildArgs(workspace.catalogs.buildArgs);
  process.stdout.write(packageSbom(pkg, mainSbom(pkg), sourceDateEpoch));
}
