import { merge } from '../llb/combine';
import type { Mount } from '../llb/exec';
import { type Action, file } from '../llb/file';
import { type OpMeta, type Output, SCRATCH, type State } from '../llb/state';
import { runHelper } from './helper';
import { CAPABILITY, type CompileOptions } from './options';

/** Docker stacks at most 125 layers, and a base image needs some of them. */
const MOST_LAYERS = 90;
/** An old daemon times out on an op with very many outputs. */
const MOST_OUTPUTS = 12;

/**
 * Overlays file systems, with later ones taking precedence. It uses BuildKit's merge op if the daemon has one, and
 * copies otherwise.
 */
export function overlay(states: readonly State[], options: CompileOptions, meta: OpMeta): State {
  const layers = states.filter((state) => state !== SCRATCH);
  if (layers.length < 2 || options.capabilities.has(CAPABILITY.merge)) return merge(layers, meta);
  const replace = options.capabilities.has(CAPABILITY.replace);
  const [base = SCRATCH, ...rest] = replace ? layers : [SCRATCH, ...withoutClashes(layers, options, meta)];
  return file(
    base,
    rest.map((layer) => ({ copy: layer, from: '/', to: '/', replace })),
    meta,
  );
}

/**
 * Removes the paths that a later layer replaces by another kind of file. An old daemon cannot copy a directory over a
 * file, or the reverse.
 */
function withoutClashes(layers: readonly Output[], options: CompileOptions, meta: OpMeta): Output[] {
  const cleaned: Output[] = [];
  for (let start = 0; start < layers.length; start += MOST_OUTPUTS) {
    const mounts = layers.slice(start).map((state, index): Mount => ({
      type: index < MOST_OUTPUTS ? 'write' : 'read',
      target: `/layers/${index}`,
      state,
    }));
    const targets = mounts.map(({ target }) => target);
    const execution = runHelper(options, ['remove-clashes', String(MOST_OUTPUTS), ...targets], mounts, meta);
    cleaned.push(...targets.slice(0, MOST_OUTPUTS).map((target) => execution.written(target)));
  }
  return cleaned;
}

/** Flattens a state into one layer if it has too many layers to build on or to run. */
export function shallow(state: State, meta: OpMeta): State {
  if (state === SCRATCH || state.depth < MOST_LAYERS) return state;
  return file(SCRATCH, [{ copy: state, from: '/', to: '/' }], meta);
}

/**
 * The maximum number of mounts or file actions in one op. Each costs a mount in the daemon, and the kernel limits the
 * number of mounts.
 */
const MOST_IN_A_BATCH = 100;

export function inBatches<Item>(items: readonly Item[], most = MOST_IN_A_BATCH): Item[][] {
  return Array.from({ length: Math.ceil(items.length / most) }, (_, index) =>
    items.slice(index * most, (index + 1) * most),
  );
}

/** Runs any number of file actions on scratch, in batches, and returns the combined result. */
export function gathered(actions: readonly Action[], options: CompileOptions, meta: OpMeta): State {
  return shallow(
    overlay(
      inBatches(actions).map((batch) => file(SCRATCH, batch, meta)),
      options,
      meta,
    ),
    meta,
  );
}
