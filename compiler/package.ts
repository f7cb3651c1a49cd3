import { posix } from 'node:path';
import { exec } from '../llb/exec';
import { type Action, type CopyAction, file } from '../llb/file';
import { type OpMeta, SCRATCH, type State } from '../llb/state';
import type { Finalize } from '../recipes/format/recipe';
import type { PlannedStage } from '../recipes/plan/prepare';
import { absolutePath, type Input } from '../recipes/plan/input';
import type { PackageContext } from './package-context';
import { packageFileActions } from './package-files';
import { built, type Built, type Prefetched } from './follow-ups';
import { alpineBase } from './images';
import { inputState, type Results } from './inputs';
import { withJoinedSplits } from './joined-splits';
import { overlay, shallow } from './layers';
import type { BuildOptions } from './options';
import { runSteps } from './steps';
import { workspaceActions } from './workspace';
import { type Package, sourceAtRecipe } from '../recipes/expand/package';
import { carriedSbom } from './sbom/package';

const loadCrossTools = (): typeof import('./cross/tools') => require('./cross/tools') as typeof import('./cross/tools');

export interface PackageStates {
  /** The root before /pkg and the steps. */
  readonly prepared: State;
  /** The files of each input. */
  readonly inputs: ReadonlyMap<Input, State>;
  /** The root after the steps. */
  readonly root: State;
  readonly prefetched: readonly Prefetched[];
  /** The files that `finalize` takes from the root. */
  readonly result: State;
}

/** Builds a package in the manual's order: base, dependencies, Alpine packages, /pkg, steps, finalize. */
export function buildPackage(stage: PlannedStage, results: Results, context: PackageContext): Built<PackageStates> {
  const { recipe, platforms, sourceFolder } = stage.pkg;
  const steps = context.options.splitsApart?.(stage.pkg) ? stage.pkg.steps : withJoinedSplits(stage.pkg.steps);
  const atRecipe = sourceAtRecipe(stage.pkg);
  const preparation = sourceFolder
    ? workspaceActions(sourceFolder, steps[0]?.user, context)
    : built(
        packageFileActions(stage, atRecipe ? context.options.folder(atRecipe) : context.options.context(stage.pkg)),
      );
  const inputs = new Map(stage.inputs.map((input) => [input, inputState(input, results, context)]));
  const layers = [
    base(context),
    ...inputs.values(),
    ...(stage.pkg.cross ? [loadCrossTools().crossTools(context)] : []),
  ];
  const root = install(buildRoot(layers, context), context);
  const run = runSteps(
    { root, preparation: preparation.state, steps, platform: platforms.build, inputs: stage.inputs },
    context,
  );
  return built(
    {
      prepared: root,
      inputs,
      root: run.state,
      prefetched: run.prefetched,
      result: finalize(run.state, recipe.finalize, context),
    },
    [preparation, run],
  );
}

/**
 * Builds a subpackage: the files that it claims from its parent's result, plus the files that its own steps make in the
 * parent's root.
 */
export function buildSubpackage(
  { pkg, inputs }: PlannedStage,
  { root: parentRoot, prefetched }: PackageStates,
  claimed: State,
  results: Results,
  context: PackageContext,
): Built<Pick<PackageStates, 'root' | 'result'>> {
  if (pkg.recipe.finalize.length === 0) return built({ root: parentRoot, result: claimed });
  const root = buildRoot([parentRoot, ...inputs.map((input) => inputState(input, results, context))], context);
  const run = runSteps({ root, steps: pkg.steps, platform: pkg.platforms.build, prefetched }, context);
  const own = finalize(run.state, pkg.recipe.finalize, context);
  const result = overlay([claimed, own], context.options, context.progress.plumbing('finalize', 'merge', pkg.at));
  return built({ root: run.state, result }, [run]);
}

function base({ pkg: { recipe, platforms }, options, progress }: PackageContext): State {
  if (recipe.variant !== 'alpine') return SCRATCH;
  const at = recipe.given.get('variant') ?? recipe.name.at;
  return alpineBase(platforms.build, at, options, progress.work('base', 'Alpine with bash', at));
}

function buildRoot(layers: readonly State[], { pkg: { recipe }, options, progress }: PackageContext): State {
  const at = recipe.given.get('dependencies') ?? recipe.name.at;
  const root = overlay(layers, options, progress.plumbing('merge', 'dependencies', at));
  // BuildKit stores a merge as one layer on top of its first input, so the other inputs add no depth.
  return root && { ...root, depth: Math.min(root.depth, (layers.find(Boolean)?.depth ?? 0) + 1) };
}

function install(root: State, { pkg, options, progress }: PackageContext): State {
  const [first] = pkg.install;
  if (!first || pkg.rootKind) return root;
  const names = pkg.install.map(({ value }) => value);
  const command = {
    ...options.container,
    args: ['/sbin/apk', 'add', '--no-cache', ...names],
    env: pkg.environment,
    platform: pkg.platforms.build,
    network: options.network ?? 'default',
  };
  return exec(root, command, progress.work('apk add', names.join(' '), first.at)).root;
}

function finalize(root: State, entries: readonly Finalize[], { pkg, options, progress }: PackageContext): State {
  const copies = entries.map((entry) => {
    const [from, to] = [absolutePath(entry.from), absolutePath(entry.to)];
    const meta = progress.plumbing('finalize', `${from} -> ${to}`, entry.from?.at ?? entry.at);
    return file(SCRATCH, [packageCopy(root, from, to, pkg, options), ...embeddedSbomActions(pkg, options)], meta);
  });
  const meta = progress.plumbing('finalize', 'merge', entries[0]?.at ?? pkg.recipe.at);
  return shallow(overlay(copies, options, meta), meta);
}

/**
 * Copies files out of a root as a final result, owned by root. A copy is cached by the content that it copies, so a
 * rebuild that produces identical files leaves dependents cached.
 */
export function finalCopy(root: State, from: string, to: string, options: BuildOptions, meta: OpMeta): State {
  return file(SCRATCH, [{ copy: root, from, to, owner: [0, 0], time: options.sourceDateEpoch }], meta);
}

/** Copies a package's files, with the owners and the time that its rules give them. */
export function packageCopy(root: State, from: string, to: string, pkg: Package, options: BuildOptions): CopyAction {
  const owner = pkg.fileOwners === 'root' ? ([0, 0] as const) : undefined;
  return { copy: root, from, to, owner, time: options.sourceDateEpoch ?? pkg.defaultTime };
}

function embeddedSbomActions(pkg: Package, options: BuildOptions): Action[] {
  if (!pkg.embeddedSbom) return [];
  const [{ path }, time] = [pkg.embeddedSbom, options.sourceDateEpoch ?? pkg.defaultTime];
  return [
    { mkdir: posix.dirname(path), time },
    { write: path, data: Buffer.from(carriedSbom(pkg, time)), time },
  ];
}
