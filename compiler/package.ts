import { exec } from '../llb/exec';
import { file } from '../llb/file';
import { type Notes, SCRATCH, type State } from '../llb/state';
import type { Finalize } from '../recipes/format/recipe';
import type { PlannedStage } from '../recipes/plan';
import { absolutePath } from '../recipes/resolve';
import type { Builder } from './builder';
import { packageFileActions } from './context';
import { alpineBase } from './images';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import type { BuildOptions } from './options';
import { runSteps } from './steps';

export interface Build {
  /** The root before /pkg and the steps, and after them. */
  readonly prepared: State;
  readonly root: State;
  readonly result: State;
}

/** Base, dependencies, Alpine packages, /pkg, steps, finalize. */
export function buildPackage(stage: PlannedStage, results: Results, builder: Builder): Build {
  const { recipe, steps, platforms } = stage.pkg;
  const preparation = packageFileActions(stage, builder.options.context(stage.pkg));
  const layers = [base(builder), ...stage.inputs.map((input) => inputState(input, results, builder))];
  const root = install(buildRoot(layers, builder), builder);
  const built = runSteps({ root, preparation, steps, platform: platforms.build }, builder);
  return { prepared: root, root: built, result: finalize(built, recipe.finalize, builder) };
}

/** What it has claimed of its parent's result, and what its own steps make of its parent's root. */
export function buildSubpackage(
  { pkg, inputs }: PlannedStage,
  parentRoot: State,
  claimed: State,
  results: Results,
  builder: Builder,
): State {
  if (pkg.recipe.finalize.length === 0) return claimed;
  const root = buildRoot([parentRoot, ...inputs.map((input) => inputState(input, results, builder))], builder);
  const own = finalize(
    runSteps({ root, steps: pkg.steps, platform: pkg.platforms.build }, builder),
    pkg.recipe.finalize,
    builder,
  );
  return overlay([claimed, own], builder.options, builder.progress.plumbing('finalize', 'merge', pkg.at));
}

function base({ pkg: { recipe, platforms }, options, progress }: Builder): State {
  if (recipe.variant === 'scratch') return SCRATCH;
  return alpineBase(
    platforms.build,
    options,
    progress.work('base', 'Alpine with bash', recipe.given.get('variant') ?? recipe.name.at),
  );
}

function buildRoot(layers: readonly State[], { pkg: { recipe }, options, progress }: Builder): State {
  const at = recipe.given.get('dependencies') ?? recipe.name.at;
  const root = overlay(layers, options, progress.plumbing('merge', 'dependencies', at));
  // On disk a merge is one layer on top of its first input, however many it has.
  return root && { ...root, depth: Math.min(root.depth, (layers.find(Boolean)?.depth ?? 0) + 1) };
}

function install(root: State, { pkg, options, progress }: Builder): State {
  const [first] = pkg.install;
  if (!first) return root;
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

function finalize(root: State, entries: readonly Finalize[], { pkg, options, progress }: Builder): State {
  const copies = entries.map((entry) => {
    const [from, to] = [absolutePath(entry.from), absolutePath(entry.to)];
    const notes = progress.plumbing('finalize', `${from} -> ${to}`, entry.from?.at ?? entry.at);
    return finalCopy(root, from, to, options, notes);
  });
  const notes = progress.plumbing('finalize', 'merge', entries[0]?.at ?? pkg.recipe.at);
  return shallow(overlay(copies, options, notes), notes);
}

/** A copy's cache key is the content that it takes, so a rebuild to identical files leaves dependents cached. */
export function finalCopy(root: State, from: string, to: string, options: BuildOptions, notes: Notes): State {
  return file(SCRATCH, [{ copy: root, from, to, ownedByRoot: true, time: options.sourceDateEpoch }], notes);
}
