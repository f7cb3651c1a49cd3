import Long from 'long';
import type { FileAction } from '../generated/messages';
import { createVertex, Inputs, type OpMeta, type State } from './state';

/** Copies a file, or the contents of a directory, following `from` if it is a symlink and creating `to`. */
export interface CopyAction {
  readonly copy: State;
  readonly from: string;
  readonly to: string;
  readonly exclude?: readonly string[];
  readonly ownedByRoot?: boolean;
  /** Seconds since 1970, given to everything that is copied. */
  readonly time?: number;
  /** `from` is a pattern, which may match nothing. */
  readonly pattern?: boolean;
  /** A file may replace a directory, and a directory a file. */
  readonly replace?: boolean;
  readonly unpack?: boolean;
}

export type Action =
  | CopyAction
  | { readonly mkdir: string }
  | { readonly write: string; readonly data: Uint8Array; readonly time?: number };

const UNCHANGED = -1;

/** Applies the actions in order, as one op and one layer. */
export function file(base: State, actions: readonly Action[], meta: OpMeta = {}): State {
  if (actions.length === 0) return base;
  const inputs = new Inputs();
  const baseIndex = inputs.indexOf(base);
  const sources = actions.map((action) => ('copy' in action ? inputs.indexOf(action.copy) : -1));
  const encoded = actions.map((action, position): FileAction => ({
    input: position === 0 ? baseIndex : inputs.outputs.length + position - 1,
    copyFrom: sources[position],
    output: position === actions.length - 1 ? 0 : -1,
    ...encodeAction(action),
  }));
  const vertex = createVertex({ file: { actions: encoded } }, inputs.outputs, ['file.base'], meta);
  return { vertex, index: 0, depth: (base?.depth ?? 0) + 1 };
}

function nanoseconds(seconds: number | undefined): Long | number {
  return seconds === undefined ? UNCHANGED : Long.fromNumber(seconds).multiply(1e9);
}

function encodeAction(action: Action): FileAction {
  if ('mkdir' in action) {
    return { makeDirectory: { path: action.mkdir, mode: 0o755, parents: true, timestamp: UNCHANGED } };
  }
  if ('write' in action) {
    return { makeFile: { path: action.write, mode: 0o644, data: action.data, timestamp: nanoseconds(action.time) } };
  }
  return {
    copy: {
      source: action.from,
      destination: action.to,
      owner: action.ownedByRoot ? { user: { id: 0 }, group: { id: 0 } } : null,
      mode: UNCHANGED,
      followSymlink: true,
      contentsOnly: true,
      createDestination: true,
      unpack: action.unpack,
      wildcard: action.pattern,
      allowNoMatch: action.pattern,
      timestamp: nanoseconds(action.time),
      exclude: [...(action.exclude ?? [])],
      replaceOtherTypes: action.replace,
    },
  };
}
