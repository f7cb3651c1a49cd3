import { FIRST_FAULT_EXIT_CODE, LAST_FAULT_EXIT_CODE } from '../../packaging/contract/specs';

/** An entry of `owners` cannot be applied. The step's exit code tells the frontend which entry, for an error at its line. */
export class OwnerFault extends Error {
  constructor(
    message: string,
    /** The entry's position among the keys of the spec's `owners`. */
    readonly position: number,
  ) {
    super(message);
  }
}

/** The exit code for a position in the list of faults that the graph has kept for this step. */
export function exitCodeFor(position: number): number {
  const code = FIRST_FAULT_EXIT_CODE + position;
  return code <= LAST_FAULT_EXIT_CODE ? code : 1;
}
