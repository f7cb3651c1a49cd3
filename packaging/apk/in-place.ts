// Lets a packing step read the packages of a melange file in the root in which they were built. The files then need no
// copy for each package, and the daemon need not hash them.
import type { Mounter } from '../../compiler/helper';
import { carriedSbom } from '../../compiler/sbom/package';
import type { CompiledStages } from '../../compiler/stages';
import type { State } from '../../llb/state';
import { type Package, wholeFamilyOf } from '../../recipes/expand/package';
import { absolutePath } from '../../recipes/plan/input';
import type { FolderInRoot, JointPackSpec } from '../contract/specs';

/**
 * Changes how a packing step gets its inputs: for each package of the recipe whose main package is `main`, the returned
 * `mount` gives the path of the package's folder in the build's root, and mounts no copy. `build` is the spec that
 * lists those folders for the step.
 */
export function inPlace(
  main: Package,
  { builds, stages, results, options }: CompiledStages,
  mount: Mounter,
): { readonly mount: Mounter; readonly build?: JointPackSpec['build'] } {
  const folders = new Map<State, FolderInRoot>();
  for (const pkg of wholeFamilyOf(main)) {
    const [files, { embeddedSbom, recipe }] = [results.files(pkg), pkg];
    // The files of a package that is published or replaced do not come from this build.
    if (!embeddedSbom || files !== stages.get(pkg)?.state) continue;
    folders.set(files, {
      name: pkg.name,
      from: absolutePath(recipe.finalize[0]?.from),
      to: `/tmp/.files/${pkg.name}`,
      sbom: { path: embeddedSbom.path, text: carriedSbom(pkg, options.sourceDateEpoch ?? pkg.defaultTime) },
    });
  }
  const whole = builds.get(main)?.root;
  if (!whole || folders.size === 0) return { mount };
  // The op after the last instruction is left out if it only makes missing folders, as the step makes those itself.
  const last = stages.get(main)?.instructions.at(-1);
  const later = main.steps.slice(main.steps.findLastIndex(({ build }) => build.length > 0) + 1);
  const root = last && later.every(({ isPackageFolder }) => isPackageFolder) ? last.output : whole;
  return {
    mount: {
      ...mount,
      read: (state, byContent) => folders.get(state)?.to ?? mount.read(state, byContent),
      // No mount of the root gets a content-based cache key. If one had such a key, the daemon would hash the files of
      // every mount of that root, and one of those mounts is the whole root.
      part: (state, path, byContent) =>
        state === whole ? mount.part(root, path, false) : mount.part(state, path, byContent),
    },
    build: { root: mount.borrow(root), folders: [...folders.values()] },
  };
}
