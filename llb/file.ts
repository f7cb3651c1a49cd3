import Long from 'long';
import type { FileAction, Owner as Ownership } from '../generated/messages';
import { createVertex, Inputs, type OpMeta, type State } from './state';

type UserAndGroup = readonly [uid: number, gid: number];

/** Copies a file, or the contents of a directory, following `from` if it is a symlink and creating `to`. */
export interface CopyAction {
  readonly copy: State;
  readonly from: string;
  readonly to: string;
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  /** The owner of the copied files. Without `owner` or `mode`, each file keeps its own owner or mode. */
  readonly owner?: UserAndGroup;
  readonly mode?: number;
  /** The modification time for all copied files, in seconds since 1970. */
  readonly time?: number;
  /** Whether `from` is a pattern, which may match nothing. */
  readonly pattern?: boolean;
  /** Whether a file may replace a directory, and a directory a file. */
  readonly replace?: boolean;
  readonly unpack?: boolean;
}

export type Action =
  | CopyAction
  | { readonly mkdir: string; readonly mode?: number; readonly owner?: UserAndGroup; readonly time?: number }
  | { readonly write: string; readonly data: Uint8Array; readonly mode?: number; readonly time?: number };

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

function ownerOf({ owner }: { readonly owner?: UserAndGroup }): Ownership | null {
  return owner ? { user: { id: owner[0] }, group: { id: owner[1] } } : null;
}

function encodeAction(action: Action): FileAction {
  if ('mkdir' in action) {
    return {
      makeDirectory: {
        path: action.mkdir,
        mode: action.mode ?? 0o755,
        parents: true,
        owner: ownerOf(action),
        timestamp: nanoseconds(action.time),
      },
    };
  }
  if ('write' in action) {
    return {
      makeFile: {
        path: action.write,
        mode: action.mode ?? 0o644,
        data: action.data,
        timestamp: nanoseconds(action.time),
      },
    };
  }
  return {
    copy: {
      source: action.from,
      destination: action.to,
      owner: ownerOf(action),
      mode: action.mode ?? UNCHANGED,
      followSymlink: true,
      contentsOnly: true,
      createDestination: true,
      unpack: action.unpack,
      wildcard: action.pattern,
      allowNoMatch: action.pattern,
      timestamp: nanoseconds(action.time),
      include: [...(action.include ?? [])],
      exclude: [...(action.exclude ?? [])],
      replaceOtherTypes: action.replace,
    },
  };
}
