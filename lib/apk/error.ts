/** A fault in an index or a package, as opposed to a bug. */
export class ApkError extends Error {}

export function fail(message: string): never {
  throw new ApkError(message);
}

/**
 * Prefixes an ApkError's message with the name of the file that was being read. Other errors are returned unchanged.
 */
export function named(subject: string, error: unknown): unknown {
  return error instanceof ApkError ? new ApkError(`${subject}: ${error.message}`) : error;
}
