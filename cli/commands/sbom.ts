import { optionsFromBuildArgs } from '../../compiler/build-args';
import { mainSbom, packageSbom } from '../../sbom/package';
import { loadTarget, parseBuildArgs, type TreeFlags } from '../workspace';

export async function sbom(flags: TreeFlags & { readonly target: string }): Promise<void> {
  const pkg = await loadTarget(flags);
  process.stdout.write(
    packageSbom(pkg, mainSbom(pkg), optionsFromBuildArgs(parseBuildArgs(flags.buildArg ?? [])).sourceDateEpoch),
  );
}
