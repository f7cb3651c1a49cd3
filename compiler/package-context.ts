import type { Output } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import type { Source } from '../recipes/format/source';
import type { Place } from '../diagnostics/place';
import type { CompileOptions } from './options';
import type { Progress } from './progress';

/** A download in the graph, so that its failure can be told from others. */
export interface Download {
  readonly source: Source;
  /** Which of its addresses is tried. */
  readonly url: string;
  readonly callers: readonly Place[];
  readonly vertex: string;
  readonly checkVertex?: string;
}

/** The output of a step that may leave warnings, and the places that they may be about. */
export interface WarningSource {
  readonly state: Output;
  readonly places: readonly Place[];
}

/** What every part of one package's build needs to know. */
export interface PackageContext {
  readonly pkg: Package;
  readonly options: CompileOptions;
  readonly progress: Progress;
  /** Tests and checks that the final result must wait for. */
  readonly checks: Output[];
  readonly downloads: Download[];
  readonly packagingWarnings: WarningSource[];
  /** The latest sha512 check of any package. */
  readonly queue: { last?: Output };
}
