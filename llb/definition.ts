import type {
  Definition,
  Definition__Output,
  Location,
  Op__Output,
  OpMetadata,
  Range,
  SourceFile,
} from '../generated/messages';
import { decode, encode } from '../proto/codec';
import { createVertex, digestOf, type Excerpt, type Output, SCRATCH, type State, type Vertex } from './state';

/**
 * How much metadata a definition includes beside its ops, from most to least. The level does not affect the built
 * files.
 */
const DETAILS = ['excerpts', 'names', 'none'] as const;
type Detail = (typeof DETAILS)[number];

/** Converts the graph that produces a state to an LLB definition, which BuildKit can solve. */
export function toDefinition(state: State, detail: Detail = 'excerpts'): Definition {
  if (state === SCRATCH) return {};
  const ops = new Map<string, Uint8Array>();
  const metadata: Record<string, OpMetadata> = {};
  const essential: typeof metadata = {};
  const locations: Record<string, { locations: Location[] }> = {};
  const files = new Map<Excerpt['file'], number>();
  for (const vertex of inputsFirst(createVertex({}, [state], [], {}))) {
    ops.set(vertex.digest, vertex.bytes);
    if (!metadata[vertex.digest] || vertex.metadata.ignoreCache) metadata[vertex.digest] = vertex.metadata;
    if (detail !== 'excerpts' || locations[vertex.digest] || vertex.excerpts.length === 0) continue;
    locations[vertex.digest] = {
      locations: withinErrorSize(vertex.excerpts).map((excerpt) => {
        if (!files.has(excerpt.file)) files.set(excerpt.file, files.size);
        return { sourceIndex: files.get(excerpt.file), ranges: [toRange(excerpt)] };
      }),
    };
  }
  for (const [digest, { ignoreCache, resources }] of detail === 'none' ? Object.entries(metadata) : []) {
    if (ignoreCache || resources) essential[digest] = { ignoreCache, resources };
  }
  return {
    ops: [...ops.values()],
    metadata: detail === 'none' ? essential : metadata,
    sourceMap: { locations, files: [...files.keys()].map(toSourceFile) },
  };
}

/**
 * The limit on the total size of the files that one op's excerpts come from. An op's error contains each whole file,
 * base64-encoded twice, and a client reads at most 16 MiB of an error.
 */
const MOST_EXCERPT_BYTES = 6 * 1024 * 1024;

function withinErrorSize(excerpts: readonly Excerpt[]): readonly Excerpt[] {
  if (excerpts.length === 1) return excerpts;
  let bytes = 0;
  return excerpts.filter(({ file }) => (bytes += Buffer.byteLength(file.text)) <= MOST_EXCERPT_BYTES);
}

export function toRange({ line, endLine }: Excerpt): Range {
  return { start: { line }, end: { line: endLine } };
}

export function toSourceFile({ path, text }: Excerpt['file']): SourceFile {
  return { filename: path, data: Buffer.from(text), language: 'YAML' };
}

/**
 * Lists the vertices with each one's inputs before it. It does not recurse, as a chain of ops can be deeper than the
 * call stack.
 */
export function inputsFirst(last: Vertex): Vertex[] {
  const ordered: Vertex[] = [];
  const seen = new Set([last]);
  const path = [{ vertex: last, next: 0 }];
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const input = top.vertex.inputs[top.next++];
    if (!input) {
      ordered.push(top.vertex);
      path.pop();
    } else if (!seen.has(input)) {
      seen.add(input);
      path.push({ vertex: input, next: 0 });
    }
  }
  return ordered;
}

/** Lists the graphs that the build ops of a graph solve, at any depth. A part comes after the parts inside it. */
export function partsIn(state: State): Output[] {
  const parts = (state ? inputsFirst(state.vertex) : []).flatMap(({ part }) => (part ? [...partsIn(part), part] : []));
  return [...new Set(parts)];
}

export function vertexIn(state: State, digest: string | undefined): Vertex | undefined {
  return state ? inputsFirst(state.vertex).find((vertex) => vertex.digest === digest) : undefined;
}

/**
 * Converts an LLB definition that was made elsewhere to a state. Its ops keep their exact bytes, including fields that
 * we do not know.
 */
export function fromDefinition(definition: Definition__Output): State {
  const vertices = new Map<string, Vertex>();
  let result: State = SCRATCH;
  for (const bytes of definition.ops) {
    const digest = digestOf(bytes);
    const edges = decode<Op__Output>('Op', bytes).inputs;
    const inputs = edges.flatMap((edge) => vertices.get(edge.digest) ?? []);
    vertices.set(digest, { digest, bytes, inputs, metadata: definition.metadata[digest] ?? {}, excerpts: [] });
    result = inputs[0] && edges[0] ? { vertex: inputs[0], index: edges[0].output, depth: 1 } : SCRATCH;
  }
  return result;
}

/**
 * The size limit for a definition. BuildKit accepts messages of up to 16 MiB, and the message's other fields need some
 * room.
 */
const LARGEST_DEFINITION = 16 * 1024 * 1024 - 512 * 1024;
const FIELD_HEADER_BYTES = 4;

/**
 * Returns the encoded size of the ops that produce a state. Ops that are in `seen` are skipped, and the counted ops are
 * added to `seen`.
 */
export function bytesOfOps(state: State, seen = new Set<Vertex>()): number {
  let bytes = 0;
  for (let pending = state ? [state.vertex] : [], vertex; (vertex = pending.pop());) {
    if (seen.has(vertex)) continue;
    seen.add(vertex);
    bytes += vertex.bytes.length + FIELD_HEADER_BYTES;
    for (const input of vertex.inputs) pending.push(input);
  }
  return bytes;
}

/** Whether a graph fits into one message, at least when its names and excerpts are left out. */
export const fitsOneMessage = (state: State): boolean =>
  bytesOfOps(state) <= LARGEST_DEFINITION ||
  encode('Definition', toDefinition(state, 'none')).length <= LARGEST_DEFINITION;

/**
 * Encodes a graph with as much detail as fits into one message. The details are the ops' names, and the excerpts of
 * recipes that error messages show. `most` is the greatest detail to try.
 */
export function encodeDefinition(state: State, most: Detail = 'excerpts'): Buffer {
  let bytes: Buffer = Buffer.alloc(0);
  for (const detail of DETAILS.slice(DETAILS.indexOf(most))) {
    bytes = encode('Definition', toDefinition(state, detail));
    if (bytes.length <= LARGEST_DEFINITION) break;
  }
  return bytes;
}

export function decodeDefinition(bytes: Uint8Array): State {
  return fromDefinition(decode<Definition__Output>('Definition', bytes));
}
