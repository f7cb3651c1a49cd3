// Works out the values by which a package is compared with its other revision.
import { imageConfig, imageSettingsOf } from '../../compiler/image-config';
import { pinnedReference } from '../../compiler/images';
import { contextOf } from '../../compiler/package-context';
import { runTest } from '../../compiler/package-test';
import { runtimeRoot } from '../../compiler/runtime';
import { file } from '../../llb/file';
import { local } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { compileWithPackaging } from '../../planner/compile';
import type { Draft } from '../../planner/plan';
import type { Package } from '../../recipes/expand/package';
import { plainValues } from '../../recipes/expand/variables';
import type { FormatName } from '../../recipes/format/format-names';
import { checksumsOf } from '../../recipes/format/source';
import { imageOfInput, type Input } from '../../recipes/plan/input';
import { offlineOptions } from '../offline';
import { packageFolders } from '../package-folders';
import type { Workspace } from '../workspace';
import type { AssumedRoots } from './assumed-roots';
import { factsOf } from './facts';
import type { PlannedPackage, Traits } from './node';
import { digestOfSpecs, packingOf } from './packing';

const withoutPlaces = (values: unknown): string =>
  JSON.stringify(values, (key, value: unknown) =>
    key === 'at' || key === 'given' ? undefined : value instanceof Map ? [...value] : value,
  );

const standIn = (text: string): State => local({ name: 'context', sharedKey: '', unique: text });

/** An outline's file is the same in both revisions, so only its roots can differ. */
export function outlineTraits({ pkg, buildInputs }: PlannedPackage, assumed: AssumedRoots): Traits {
  return {
    result: SCRATCH,
    build: { inputs: buildInputs, assumed },
    relations: '',
    description: '',
    rest: '',
    installed: (_use, inputs) => ({ inputs, assumed }),
    facts: () => factsOf(pkg, buildInputs, undefined, assumed),
  };
}

/** Compiles stages, each on stand-ins for the others, and returns a function that gives the traits of one of them. */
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
  const folderOf = packageFolders(workspace.files);
  const planned = new Set(stages.map(({ pkg }) => pkg.name));
  const compiled = compileWithPackaging(
    { stages, runtimeInputs: plan.runtimeInputs },
    {
      ...offlineOptions(workspace),
      ...roots,
      showPlatform: platforms.build.id !== platforms.target.id,
      context: (pkg) => standIn(folderOf(pkg).digest),
      replacement: (name, { id }) => (planned.has(name) || catalog.has(name) ? standIn(`${name} ${id}`) : undefined),
      ownImage: () => file(SCRATCH, [{ mkdir: '/' }]),
    },
  );
  // An image that has the name of a package gets that package's stand-in, so the graph alone would hide its digest.
  const identify = (state: State, inputs: readonly Input[]): string =>
    [
      state?.vertex.digest,
      ...inputs.flatMap((input) => imageOfInput(input) ?? []).map((image) => pinnedReference(image, roots)),
    ].join();
  const labels = plainValues(pkgfile?.labels);
  // No repository is asked, so the address stands for the published packages.
  const indexOf = (pkg: Package): unknown =>
    format && [
      digestOfSpecs(compiled, (isolated) => format.repository({ ...plan, targets: [pkg], packaged: [] }, [], isolated)),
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
        [imageConfig(imageSettingsOf(pkg), labels), linter, indexOf(pkg)],
        [pkg.dependencies, pkg.test !== undefined, pkg.embeddedSbom],
      ]),
      installed: (use, inputs) =>
        identify(
          use === 'test'
            ? runTest(inputs, compiled.results, context).state
            : runtimeRoot(pkg, inputs, compiled.results, context),
          inputs,
        ),
      facts: () => factsOf(pkg, buildInputs, folderOf(pkg), roots),
    };
  };
}
