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
  /** Finds out which of these files the client has brought in a source store. */
  readonly stores: { lookFor(names: readonly string[]): Promise<void> };
}
