// Computes a package's traits: the values that are compared between two revisions to tell whether it has changed.
import { imageConfig, imageSettingsOf } from '../../compiler/image-config';
import { pinnedReference } from '../../compiler/images';
import type { CompileOptions } from '../../compiler/options';
import { contextOf } from '../../compiler/package-context';
import { runTest } from '../../compiler/package-test';
import { runtimeRoot } from '../../compiler/runtime';
import { file } from '../../llb/file';
import { local } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { compileWithPackaging } from '../../planner/compile';
import type { Draft } from '../../planner/plan';
import { folderSourcesOf, mainOf, type Package, sourceAtRecipe } from '../../recipes/expand/package';
import { plainValues } from '../../recipes/expand/variables';
import type { FormatName } from '../../recipes/format/format-names';
import { checksumsOf } from '../../recipes/format/source';
import { imageOfInput, type Input } from '../../recipes/plan/input';
import { isShipped } from '../../recipes/plan/shipped';
import { offlineOptions } from '../offline';
import { type PackageFolder, packageFolders, sourceFolders } from '../package-folders';
import type { Workspace } from '../workspace';
import type { AssumedRoots } from './assumed-roots';
import { factsOf } from './facts';
import { withoutPlaces } from './fingerprint';
import type { PlannedPackage, Traits } from './node';
import { digestOfSpecs, packingOf } from './packing';

const standIn = (text: string): State => local({ name: 'context', sharedKey: '', unique: text });

const compileOptionsFor = (workspace: Workspace, roots: AssumedRoots): Omit<CompileOptions, 'context' | 'folder'> => ({
  ...offlineOptions(workspace),
  ...roots,
  ownImage: () => file(SCRATCH, [{ mkdir: '/' }]),
});

/**
 * Returns a function that gives the traits of an outline, the package of an unedited melange file without its steps. The
 * file is the same in both revisions, so only its roots and the Pkgfile's settings can differ. The packing is compared
 * only for `formats`, which may be empty.
 */
export function outlineTraits(
  workspace: Workspace,
  assumed: AssumedRoots,
  formats: readonly FormatName[],
): (planned: PlannedPackage) => Traits {
  const options = { ...compileOptionsFor(workspace, assumed), context: () => SCRATCH, folder: () => SCRATCH };
  const compiled = compileWithPackaging({ stages: [], runtimeInputs: new Map() }, options);
  const rest = withoutPlaces(workspace.catalogs.tree.pkgfile?.labels);
  return ({ pkg, buildInputs }) => ({
    result: SCRATCH,
    build: { inputs: buildInputs, assumed },
    relations: formats.length > 0 ? packingOf(pkg, formats, compiled).relations : '',
    description: pkg.maintainer ?? '',
    rest,
    installed: (_use, inputs) => ({ inputs, assumed }),
    facts: () => factsOf(pkg, buildInputs, [], assumed),
  });
}

/**
 * Compiles each stage with placeholders for the stages that it depends on, and returns a function that gives the traits
 * of a stage.
 */
export function compiledTraits(
  workspace: Workspace,
  plan: Draft,
  roots: AssumedRoots,
  formats: readonly FormatName[],
): (planned: PlannedPackage) => Traits {
  const {
    stages,
    platforms,
    product: { format },
  } = plan;
  const [catalog, { pkgfile }] = [workspace.catalogs.for(platforms), workspace.catalogs.tree];
  const [folderOf, filesOf] = [packageFolders(workspace.files), sourceFolders(workspace)];
  const foldersOf = (pkg: Package): PackageFolder[] => [
    ...(sourceAtRecipe(mainOf(pkg)) ? [] : [folderOf(pkg)]),
    ...[mainOf(pkg), pkg].flatMap(folderSourcesOf).map(filesOf),
  ];
  const planned = new Set(stages.map(({ pkg }) => pkg.name));
  const compiled = compileWithPackaging(
    { stages, runtimeInputs: plan.runtimeInputs },
    {
      ...compileOptionsFor(workspace, roots),
      showPlatform: platforms.build.id !== platforms.target.id,
      context: (pkg) => standIn(folderOf(pkg).digest),
      folder: (source) => standIn(filesOf(source).digest),
      replacement: (name, { id }) => (planned.has(name) || catalog.has(name) ? standIn(`${name} ${id}`) : undefined),
    },
  );
  // The digests of images are added to the graph's digest. An image with the same name as a package is replaced by that
  // package's placeholder, so the graph alone would hide a change of the image.
  const identify = (state: State, inputs: readonly Input[]): string =>
    [
      state?.vertex.digest,
      ...inputs.flatMap((input) => imageOfInput(input) ?? []).map((image) => pinnedReference(image, roots)),
    ].join();
  const labels = plainValues(pkgfile?.labels);
  // A comparison queries no repository, so the address of the published repository represents its packages.
  const indexOf = (pkg: Package): unknown =>
    format && [
      digestOfSpecs(compiled, (isolated) =>
        plan.product.conclude?.([{ plan: { ...plan, targets: [pkg] }, records: SCRATCH }], isolated.options),
      ),
      pkg.distribution[format.name]?.published,
    ];
  return ({ pkg, buildInputs, verifyInputs }) => {
    const { state = SCRATCH, checks = [], downloads = [] } = compiled.stages.get(pkg) ?? {};
    const context = contextOf(pkg, compiled.options);
    const { relations, description, linter } = packingOf(pkg, formats, compiled);
    return {
      result: state,
      build: identify(state, buildInputs),
      relations,
      description: withoutPlaces(description),
      rest: withoutPlaces([
        checks.map((output) => identify(output, verifyInputs)),
        downloads.map(({ source }) => source.kind === 'file' && checksumsOf(source)),
        [imageConfig(imageSettingsOf(pkg), labels), pkg.recipe.image, linter, indexOf(pkg)],
        [pkg.dependencies, pkg.test !== undefined, pkg.embeddedSbom, isShipped(pkg)],
      ]),
      installed: (use, inputs) =>
        identify(
          use === 'test'
            ? runTest(inputs, compiled.results, context).state
            : use === 'image'
              ? compiled.results.image(inputs, context).state
              : runtimeRoot(pkg, inputs, compiled.results, context),
          inputs,
        ),
      facts: () => factsOf(pkg, buildInputs, foldersOf(pkg), roots),
    };
  };
}
