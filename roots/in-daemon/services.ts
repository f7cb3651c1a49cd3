import type { Retries } from '../../daemon/retries';
import type { Diagnostic } from '../../lib/diagnostics/diagnostics';
import type { RootSource } from '../kind';
import type { Discoveries } from '../discoveries';
import type { Pins } from './pins';
import type { StepReader } from './reader';

/** The parts of the frontend that choose and download the packages of roots. */
export interface RootServices extends RootSource {
  readonly repositories: StepReader;
  readonly pins: Pins;
  readonly retries: Retries;
  readonly discoveries: Discoveries;
  readonly warn: (warnings: readonly Diagnostic[]) => Promise<void>;
  /** The client's source stores. `lookFor` finds out which of the named files they contain. */
  readonly stores: { lookFor(names: readonly string[]): Promise<void> };
}
