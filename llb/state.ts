import { createHash } from 'node:crypto';
import type { Op, OpMetadata, Resources } from '../generated/messages';
import { encode } from '../proto/codec';

export interface Platform {
  readonly os: string;
  readonly architecture: string;
  readonly variant?: string;
}

/** Lines of a file that BuildKit prints when an op fails. */
export interface Excerpt {
  readonly file: { readonly path: string; readonly text: string };
  readonly line: number;
  readonly endLine: number;
}

/**
 * The metadata of an op, such as its display name, source excerpts and cache settings. Metadata does not affect the
 * op's digest.
 */
export interface OpMeta {
  readonly name?: string;
  /** Ops of one group share one line of progress. */
  readonly group?: string;
  /** Whether the group's line is left out of the progress. */
  readonly isHidden?: boolean;
  readonly excerpts?: readonly Excerpt[];
  readonly ignoreCache?: boolean;
  /** Limits on the container's memory and processors. */
  readonly resources?: Resources;
}

export interface Vertex {
  readonly digest: string;
  readonly bytes: Uint8Array;
  readonly inputs: readonly Vertex[];
  readonly metadata: OpMetadata;
  readonly excerpts: readonly Excerpt[];
  /** For a build op, the graph that the op solves. That graph is not among the op's inputs. */
  readonly part?: Output;
}

export interface Output {
  readonly vertex: Vertex;
  readonly index: number;
  /** The number of layers that this file system is known to have. An image counts as one layer. */
  readonly depth: number;
}

/** A file system: an op's output, or the empty one. */
export type State = Output | null;
export const SCRATCH = null;

/** The inputs of one op, each listed once. */
export class Inputs {
  readonly outputs: Output[] = [];
  private readonly indexes = new Map<string, number>();

  indexOf(state: State): number {
    if (state === SCRATCH) return -1;
    const key = `${state.vertex.digest}/${state.index}`;
    const known = this.indexes.get(key);
    if (known !== undefined) return known;
    this.indexes.set(key, this.outputs.length);
    return this.outputs.push(state) - 1;
  }
}

export function digestOf(bytes: Uint8Array): string {
  return `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
}

export function createVertex(op: Op, inputs: readonly Output[], capabilities: readonly string[], meta: OpMeta): Vertex {
  const edges = inputs.map(({ vertex, index }) => ({ digest: vertex.digest, output: index }));
  const bytes = encode<Op>('Op', { ...op, inputs: edges });
  return {
    digest: digestOf(bytes),
    bytes,
    inputs: inputs.map((input) => input.vertex),
    excerpts: meta.excerpts ?? [],
    metadata: {
      ignoreCache: meta.ignoreCache,
      resources: meta.resources,
      description: meta.name === undefined ? {} : { 'llb.customname': meta.name },
      capabilities: Object.fromEntries(capabilities.map((capability) => [capability, true])),
      group: meta.group === undefined ? null : { id: meta.group, name: meta.group, isHidden: meta.isHidden },
    },
  };
}
