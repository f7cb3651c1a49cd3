/** A fault in an index or a package, as opposed to a bug. */
export class ApkError extends Error {}

export function fail(message: string): never {
  throw new ApkError(message);
}

/** Puts the name of the file that was being read in front of a fault's message. */
export function named(subject: string, error: unknown): unknown {
  return error instanceof ApkError ? new ApkError(`${subject}: ${error.message}`) : error;
}
