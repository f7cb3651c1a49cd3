import { exec } from '../llb/exec';
import { file } from '../llb/file';
import { SCRATCH, type State } from '../llb/state';
import type { Finalize } from '../recipes/format/recipe';
import type { PlannedStage } from '../recipes/plan';
import { absolutePath } from '../recipes/resolve';
import type { Builder } from './builder';
import { packageFileActions } from './context';
import { alpineBase } from './images';
import { inputState, type Results } from './inputs';
import { overlay, shallow } from './layers';
import { runSteps } from './steps';

/** Base, dependencies, Alpine packages, /pkg, steps, finalize. */
export function buildPackage(stage: PlannedStage, results: Results, builder: Builder): State {
  const { recipe, steps, platforms } = stage.pkg;
  const preparation = packageFileActions(stage, builder.options.context(stage.pkg));
  const layers = [base(builder), ...stage.inputs.map((input) => inputState(input, results, builder))];
  const root = install(buildRoot(layers, builder), builder);
  const built = runSteps({ root, preparation, steps, platform: platforms.build }, builder);
  return finalize(built, recipe.finalize, builder);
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

/** A copy's cache key is the content that it takes, so a rebuild to identical files leaves dependents cached. */
function finalize(root: State, entries: readonly Finalize[], { pkg, options, progress }: Builder): State {
  const copies = entries.map((entry) => {
    const [from, to] = [absolutePath(entry.from), absolutePath(entry.to)];
    const notes = progress.plumbing('finalize', `${from} -> ${to}`, entry.from?.at ?? entry.at);
    return file(SCRATCH, [{ copy: root, from, to, ownedByRoot: true, time: options.sourceDateEpoch }], notes);
  });
  const notes = progress.plumbing('finalize', 'merge', entries[0]?.at ?? pkg.recipe.at);
  return shallow(overlay(copies, options, notes), notes);
}
