import type { WarningCode } from '../lib/diagnostics/codes';
import type { Place } from '../lib/diagnostics/place';
import type { Output, State } from '../llb/state';
import type { Source } from '../recipes/format/source';
import type { PackageContext } from './package-context';
import type { Step } from '../recipes/expand/steps';
import type { StoredFile } from './options';

/** A download in the graph. Its sha512 is still to be checked, and its failure must be told from others. */
export interface Download {
  readonly source: Source;
  /** Which of the source's addresses is tried. */
  readonly url: string;
  readonly callers: readonly Place[];
  /** Nothing in it is unchecked. */
  readonly output: Output;
  /** The op that asks the server. If `output` is another, that checks what came. */
  readonly request?: Output;
  /** Where it is taken from in place of a server. */
  readonly stored?: StoredFile;
  readonly filename: string;
  readonly context: PackageContext;
}

/** Steps that run as one op. Its exit code tells which of them has failed, counting from 1. */
export interface JoinedSteps {
  readonly output: Output;
  readonly name: string;
  readonly steps: readonly Step[];
}

/** The output of a step that may leave warnings, and the places that they may be about. */
export interface WarningSource {
  readonly state: Output;
  readonly places: readonly Place[];
  /** Default: Packaging */
  readonly code?: WarningCode;
}

/** What a part of the graph asks for beside its files. */
export interface FollowUps {
  /** Tests that the final result must wait for. */
  readonly checks: readonly Output[];
  readonly downloads: readonly Download[];
  readonly packagingWarnings: readonly WarningSource[];
  readonly joinedSteps: readonly JoinedSteps[];
}

/** What each part of the compiler returns. */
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
  };
}
