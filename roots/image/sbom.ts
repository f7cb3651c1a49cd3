// Adds the packages that an image's package manager has installed to the SBOM. This needs a build step, because only
// the root's package database lists them.
import { type Mounter, runProgram } from '../../compiler/helper';
import { inBatches } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { RootInDocument } from '../../compiler/sbom/closure';
import type { CompiledStages } from '../../compiler/stages';
import { file } from '../../llb/file';
import { type OpMeta, SCRATCH, type State } from '../../llb/state';
import { rpmListingOf } from './listing';
import type { ImageSpecs } from './specs';

/** Adds the packages of these roots to the SPDX document `name` in the folder `document`. */
export function withInstalledPackages(
  document: State,
  name: string,
  roots: readonly RootInDocument[],
  { results, options }: CompiledStages,
  meta: OpMeta,
): State {
  const mountRoot = ({ request, ...rest }: RootInDocument, mount: Mounter): ImageSpecs['sbom']['roots'][number] => {
    const context = contextOf(request.owner, options);
    const root = results.root(request, context);
    const listing = rpmListingOf(root, request, context);
    return {
      ...rest,
      format: request.kind,
      path: mount.read(root, false),
      listing: listing ? mount.read(listing) : undefined,
      fromTree: options.packagesOf(request).map(({ entry }) => entry.name),
    };
  };
  const whole = inBatches(roots).reduce(
    (earlier: State, batch) =>
      runProgram<ImageSpecs['sbom']>(options, {
        command: ['image', 'sbom'],
        describe: (mount) => ({
          document: `${mount.read(earlier)}/${name}`,
          roots: batch.map((root) => mountRoot(root, mount)),
        }),
        meta,
        specMeta: meta,
      }).out,
    document,
  );
  return file(SCRATCH, [{ copy: whole, from: `/${name}`, to: `/${name}`, time: options.sourceDateEpoch }], meta);
}
