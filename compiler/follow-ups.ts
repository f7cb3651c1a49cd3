import type { WarningCode } from '../lib/diagnostics/codes';
import type { Diagnostic } from '../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../lib/diagnostics/place';
import { inputsFirst } from '../llb/definition';
import type { Command, Mount } from '../llb/exec';
import type { Output, State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { ToolName } from '../recipes/format/prefetch';
import type { Source } from '../recipes/format/source';
import type { PackageContext } from './package-context';
import type { Step } from '../recipes/expand/steps';
import type { StoredFile } from './options';

/**
 * A download in the graph. It is recorded so that its SHA-512 can be checked later, and so that its failure can be told
 * apart from other failures.
 */
export interface Download {
  readonly source: Source;
  /** The address that is being tried, among those of the source. */
  readonly url: string;
  readonly callers: readonly Place[];
  /** The downloaded files, after any check that they need before use. */
  readonly output: Output;
  /** The op that sends the request to the server. If `output` is a different op, then `output` checks the response. */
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

/**
 * The output of a step that may write warnings to a file, and the places in the recipes that those warnings can refer
 * to.
 */
export interface WarningSource {
  readonly state: Output;
  readonly places: readonly Place[];
  /** The code of the warnings. The default is Packaging. */
  readonly code?: WarningCode;
  /** Whether the step runs in every build, so that reading its output costs no further work. */
  readonly isUncached?: boolean;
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
  readonly command: Command;
  readonly output: Output;
}

/** Builds a state, and reads one of its files. */
export type ReadFile = (state: State, path: string) => Promise<Buffer>;

/** An op whose failure pkgsmith can explain better than a bare exit code does. */
export interface ExplainedOp {
  readonly output: Output;
  /** Returns diagnostics that explain a failure, or none if the cause is unknown. */
  readonly explain: (exitCode: number | undefined, read: ReadFile) => Diagnostic[] | Promise<Diagnostic[]>;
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

/**
 * A state together with its follow-ups: the checks, downloads and warnings that come with it. Each part of the compiler
 * returns this pair.
 */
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

/** Returns a result without its checks and warnings, and with only the downloads that its files are made from. */
export function withoutChecks(whole: Built): Built {
  const ops = new Set(whole.state ? inputsFirst(whole.state.vertex).map(({ digest }) => digest) : []);
  const downloads = whole.downloads.filter(({ output }) => ops.has(output.vertex.digest));
  return { ...whole, checks: [], packagingWarnings: [], downloads };
}
