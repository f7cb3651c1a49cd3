import { createVertex, type OpMeta, type Output, SCRATCH, type State } from './state';

/** Overlays file systems without copying them. The files of later states replace those of earlier states. */
export function merge(states: readonly State[], meta: OpMeta = {}): State {
  const layers = states.filter((state) => state !== SCRATCH);
  if (layers.length < 2) return layers[0] ?? SCRATCH;
  const op = { merge: { inputs: layers.map((_, input) => ({ input })) } };
  const depth = layers.reduce((sum, layer) => sum + layer.depth, 0);
  return { vertex: createVertex(op, layers, ['mergeop'], meta), index: 0, depth };
}

/** The files that changed from `lower` to `upper`. */
export function diff(lower: Output, upper: Output, meta: OpMeta = {}): Output {
  const op = { diff: { lower: { input: 0 }, upper: { input: 1 } } };
  const depth = Math.max(0, upper.depth - lower.depth);
  return { vertex: createVertex(op, [lower, upper], ['diffop'], meta), index: 0, depth };
}

/** Gives `result` unchanged, once all of `prerequisites` are built. */
export function passthrough(result: Output, prerequisites: readonly Output[], meta: OpMeta = {}): Output {
  const op = { passthrough: { id: 'pkgsmith', outputs: [0] } };
  return { ...result, vertex: createVertex(op, [result, ...prerequisites], ['passthroughop'], meta), index: 0 };
}

/** The name of the file in which `nested` finds its graph. */
export const NESTED_DEFINITION = 'buildkit.llb.definition';

/**
 * Makes a build op, which solves the graph `part` from a file of `folder`. The op itself is never cached, so each
 * op of the nested graph is looked up in the cache separately.
 */
export function nested(folder: Output, part: Output, meta: OpMeta = {}): Output {
  const op = { build: { builder: -1, inputs: { [NESTED_DEFINITION]: { input: 0 } } } };
  return { vertex: { ...createVertex(op, [folder], [], { ...meta, ignoreCache: true }), part }, index: 0, depth: 1 };
}
