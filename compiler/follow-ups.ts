import type { WarningCode } from '../lib/diagnostics/codes';
import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../lib/diagnostics/place';
import { inputsFirst } from '../llb/definition';
import type { Mount } from '../llb/exec';
import type { Output, State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { ToolName } from '../recipes/format/prefetch';
import type { Source } from '../recipes/format/source';
import type { PackageContext } from './package-context';
import type { Step } from '../recipes/expand/steps';
import type { StoredFile } from './options';

/** A download in the graph. Its sha512 is still to be checked, and its failure must be told from others. */
export interface Download {
  readonly source: Source;
  /** The address that is being tried, among those of the source. */
  readonly url: string;
  readonly callers: readonly Place[];
  /** The downloaded files, after any check that they need before use. */
  readonly output: Output;
  /** The op that asks the server. If `output` is another op, that op checks the answer. */
  readonly request?: Output;
  /** The file of a source store that is used in place of a server. */
  readonly stored?: StoredFile;
  readonly filename: string;
  readonly context: PackageContext;
}

/** Steps that run as one op. The op's exit code is the number of the step that failed, counted from 1. */
export interface JoinedSteps {
  readonly output: Output;
  readonly pkg: Package;
  readonly steps: readonly Step[];
}

/** The output of a step that may leave warnings, and the places that they may be about. */
export interface WarningSource {
  readonly state: Output;
  readonly places: readonly Place[];
  /** The code of the warnings. The default is Packaging. */
  readonly code?: WarningCode;
}

/** The lock file and the downloads of one `prefetch`. */
export interface Prefetched {
  readonly pkg: Package;
  readonly tool: ToolName;
  readonly at: Place;
  readonly selected: Output;
  readonly fetched: Output;
}

export type PrefetchMount = Extract<Mount, { type: 'discard' }>;

/** The op that runs one instruction of a package. */
export interface InstructionRun {
  readonly pkg: Package;
  readonly step: Step;
  readonly instruction: LocatedString;
  /** The root that the instruction starts with. */
  readonly before: State;
  readonly prefetchMounts: readonly PrefetchMount[];
  readonly output: Output;
}

/** An op whose failure has a better explanation than its exit code. */
export interface ExplainedOp {
  readonly output: Output;
  /** Gives the faults behind a failure, or none if it cannot tell. `read` gives a file of a state. */
  readonly explain: (
    exitCode: number | undefined,
    read: (state: State, path: string) => Promise<Buffer>,
  ) => Diagnostic[] | Promise<Diagnostic[]>;
}

/** The checks, downloads and warnings that come with a part of the graph. */
export interface FollowUps {
  /** Tests that the final result must wait for. */
  readonly checks: readonly Output[];
  readonly downloads: readonly Download[];
  readonly packagingWarnings: readonly WarningSource[];
  readonly joinedSteps: readonly JoinedSteps[];
  readonly instructions: readonly InstructionRun[];
  readonly explained: readonly ExplainedOp[];
  readonly prefetched: readonly Prefetched[];
}

/** Files with their follow-ups. Each part of the compiler returns this pair. */
export interface Built<Files = State> extends FollowUps {
  readonly state: Files;
}

/** Pairs files with the follow-ups of all the parts that they were made from, in order. */
export function built<Files>(state: Files, parts: readonly Partial<FollowUps>[] = []): Built<Files> {
  return {
    state,
    checks: parts.flatMap((part) => part.checks ?? []),
    downloads: parts.flatMap((part) => part.downloads ?? []),
    packagingWarnings: parts.flatMap((part) => part.packagingWarnings ?? []),
    joinedSteps: parts.flatMap((part) => part.joinedSteps ?? []),
    instructions: parts.flatMap((part) => part.instructions ?? []),
    explained: parts.flatMap((part) => part.explained ?? []),
    prefetched: parts.flatMap((part) => part.prefetched ?? []),
  };
}

/** Drops the checks and warnings of files, and the downloads that the files are not made from. */
export function withoutChecks(whole: Built): Built {
  const ops = new Set(whole.state ? inputsFirst(whole.state.vertex).map(({ digest }) => digest) : []);
  const downloads = whole.downloads.filter(({ output }) => ops.has(output.vertex.digest));
  return { ...whole, checks: [], packagingWarnings: [], downloads };
}
