import type { Op__Output, SourceOp__Output } from '../generated/messages';
import { decode } from '../proto/codec';
import { toDefinition } from './definition';
import { digestOf, type State } from './state';

function readable(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  return Buffer.isBuffer(original) ? original.toString() : value;
}

/** The one source that a state is made from. Undefined if it has none, or several. */
export function soleSource(state: State): SourceOp__Output | undefined {
  const { ops = [] } = toDefinition(state);
  const sources = ops.flatMap((bytes) => decode<Op__Output>('Op', bytes as Uint8Array).source ?? []);
  return sources.length === 1 ? sources[0] : undefined;
}

/** The graph as JSON for people to read, inputs first. */
export function toJson(state: State): string {
  const { ops = [], metadata = {} } = toDefinition(state);
  const described = ops.map((bytes) => {
    const digest = digestOf(bytes as Uint8Array);
    return {
      digest,
      name: metadata[digest]?.description?.['llb.customname'],
      op: decode<Op__Output>('Op', bytes as Uint8Array, true),
    };
  });
  return `${JSON.stringify(described, readable, 2)}\n`;
}
