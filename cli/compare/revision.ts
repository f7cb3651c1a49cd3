// The graphs of a tree, cut apart at its packages. Each then differs between two revisions only by its own changes.
import { imageConfig } from '../../compiler/image-config';
import { contextOf } from '../../compiler/package-context';
import { runTest } from '../../compiler/package-test';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { file } from '../../llb/file';
import { local } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { compileWithPackaging } from '../../planner/compile';
import { declaredDepends, fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { plainValues } from '../../recipes/expand/variables';
import { checksumsOf } from '../../recipes/format/source';
import { native, parsePlatform, type Platform } from '../../recipes/format/platform';
import { buildsFor } from '../../recipes/plan/buildable';
import type { Input } from '../../recipes/plan/input';
import { renderTemplates } from '../../recipes/plan/prepare';
import { StageWalker } from '../../planner/stages';
import { offlineOptions } from '../offline';
import { packageFolders } from '../package-folders';
import type { TreeFlags, Workspace } from '../workspace';
import { assumedRoots } from './assumed-roots';
import { type Facts, factsOf } from './facts';

/** Another package that goes into this one. As an APK it brings its relations too. */
export interface Edge {
  readonly key: string;
  readonly isApk: boolean;
}

/** One package on one pair of platforms. */
export interface Node {
  readonly pkg: Package;
  /** Whether it can be asked for by its name, and is not only needed for another platform. */
  readonly isTarget: boolean;
  readonly result: State;
  /** Its version, and what else its APK says to whoever installs it. */
  readonly relations: string;
  /** What only its own targets show: tests, checksums and descriptions. */
  readonly rest: string;
  readonly buildEdges: readonly Edge[];
  readonly checkEdges: readonly Edge[];
  readonly facts: () => Facts;
}

/** A build's dependencies come before it. */
export type Revision = ReadonlyMap<string, Node>;

export const keyOf = ({ name, platforms }: Package): string => `${name} ${platforms.build.id} ${platforms.target.id}`;

const withoutPlaces = (values: unknown): string =>
  JSON.stringify(values, (key, value: unknown) =>
    key === 'at' || key === 'given' ? undefined : value instanceof Map ? [...value] : value,
  );

const edgesOf = (inputs: readonly Input[]): Edge[] =>
  inputs.flatMap(({ pkg, root }) =>
    (root?.offers ?? (pkg ? [pkg] : [])).map((other) => ({ key: keyOf(other), isApk: root !== undefined })),
  );

export async function revisionOf(workspace: Workspace, flags: TreeFlags, diagnostics: Diagnostics): Promise<Revision> {
  const { catalogs } = workspace;
  const resolver = new StageWalker(catalogs, diagnostics);
  const targets = new Set(
    (flags.targetPlatform?.split(',') ?? ['linux/amd64', 'linux/arm64']).flatMap((id) => {
      const platforms = flags.buildPlatform
        ? { ...workspace.platforms, target: parsePlatform(id) }
        : native(parsePlatform(id));
      return catalogs
        .for(platforms)
        .names()
        .flatMap((name) => resolver.find('target', name, platforms) ?? [])
        .filter(buildsFor);
    }),
  );
  for (const pkg of targets) resolver.add(pkg);
  const testRoots = new Map(
    [...targets].flatMap((pkg) => (pkg.test ? [[pkg, resolver.addTest(pkg, pkg.test)] as const] : [])),
  );
  const rendered = await renderTemplates(catalogs, [...resolver.stages.keys()], diagnostics);
  diagnostics.errors.unshift(...catalogs.errors());

  const [folderOf, roots] = [packageFolders(workspace.files), assumedRoots(workspace)];
  const stages = Array.from(resolver.stages.values(), (stage) => ({ ...stage, files: rendered.get(stage.pkg) ?? [] }));
  const names = new Set(stages.map(({ pkg }) => pkg.name));
  const standIn = (text: string): State => local({ name: 'context', sharedKey: '', unique: text });
  const compiled = compileWithPackaging(
    { stages, runtimeInputs: resolver.runtimeInputs },
    {
      ...offlineOptions(workspace),
      ...roots,
      context: (pkg) => standIn(folderOf(pkg).digest),
      replacement: (name: string, platform: Platform) =>
        names.has(name) ? standIn(`${name} ${platform.id}`) : undefined,
      ownImage: () => file(SCRATCH, [{ mkdir: '/' }]),
    },
  );
  const labels = plainValues(catalogs.tree.pkgfile?.labels);
  const nodes = stages.map(({ pkg, inputs, verifyInputs = [] }): [string, Node] => {
    const { state = SCRATCH, checks = [], downloads = [] } = compiled.stages.get(pkg) ?? {};
    const { recipe, conventions } = pkg;
    const testRoot = testRoots.get(pkg);
    const test = testRoot && runTest(testRoot, compiled.results, contextOf(pkg, compiled.options)).state;
    const buildInputs = [...(pkg.parent ? (resolver.stages.get(mainOf(pkg))?.inputs ?? []) : []), ...inputs];
    const checksums = downloads.map(({ source }) => source.kind === 'file' && checksumsOf(source));
    const node: Node = {
      pkg,
      isTarget: targets.has(pkg),
      result: state,
      relations: withoutPlaces([
        fullVersionOf(pkg),
        declaredDepends(pkg),
        recipe.license,
        recipe.apk,
        recipe.scan,
        conventions && { ...conventions.scan, onlyWarn: [] },
        conventions?.capabilities,
      ]),
      rest: withoutPlaces([
        [...checks, test].map((output) => output?.vertex.digest),
        [checksums, imageConfig(pkg, labels), recipe.checks, recipe.description, recipe.url, conventions],
        pkg.dependencies.filter(({ runtime }) => runtime),
      ]),
      buildEdges: edgesOf(buildInputs),
      checkEdges: edgesOf([...verifyInputs, ...(testRoot ?? [])]),
      facts: () => factsOf(pkg, buildInputs, folderOf(pkg), roots),
    };
    return [keyOf(pkg), node];
  });
  return new Map(nodes);
}
