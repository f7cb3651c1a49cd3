import { FIRST_FAULT_EXIT_CODE, LAST_FAULT_EXIT_CODE } from '../../packaging/contract/specs';

/**
 * The error for an entry of `owners`, `services` or a similar key that cannot be applied. The step's exit code
 * identifies the entry, so that the frontend can report the error at the entry's line.
 */
export class DeclarationFault extends Error {
  constructor(
    message: string,
    /** The entry's number, as packaging/contract/declarations.ts counts them. */
    readonly position: number,
  ) {
    super(message);
  }
}

/**
 * Returns the exit code that selects an entry, by its position, from the list of possible errors that the build graph
 * records for this step.
 */
export function exitCodeFor(position: number): number {
  const code = FIRST_FAULT_EXIT_CODE + position;
  return code <= LAST_FAULT_EXIT_CODE ? code : 1;
}
