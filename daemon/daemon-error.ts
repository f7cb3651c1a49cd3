import type { Status } from '../generated/messages';

/** gRPC's code for an error of no particular kind. */
export const UNKNOWN = 2;

/** An error that the daemon sent. Its details carry excerpts and the like, and are passed on. */
export class DaemonError extends Error {
  constructor(readonly status: Status) {
    super(status.message);
  }
}

/**
 * Returns the JSON of an error's last detail of a given type. For a nested graph, the last detail describes the
 * innermost op.
 */
function detailOf(error: unknown, type: string): string {
  const details = error instanceof DaemonError ? error.status.details : undefined;
  const json = details?.findLast(({ typeUrl }) => typeUrl?.endsWith(`/errdefs.${type}+json`))?.json;
  return json ? Buffer.from(json).toString() : '{}';
}

/** The digest of the op that failed, if the error is about one. */
export function failedVertex(error: unknown): string | undefined {
  return (JSON.parse(detailOf(error, 'Vertex')) as { digest?: string }).digest;
}

/** The arguments of the command that failed. */
export function failedArguments(error: unknown): unknown[] {
  const found: unknown[][] = [];
  // Daemons nest the op in different ways.
  JSON.parse(detailOf(error, 'Solve'), (key, value: unknown) => {
    if (key === 'args' && Array.isArray(value)) found.push(value);
    return value;
  });
  return found.flat();
}

/** The reason why a download failed, without the prefix that the daemon adds. */
export function downloadCause({ message }: Error): string {
  return message.replace(/^(failed to (load|compute) cache key|Get "[^"]*"): /, '');
}

/** The exit code of a failed command. It is undefined for any other error. */
export function exitCodeOf({ message }: Error): number | undefined {
  return Number(/exit code: (\d+)$/.exec(message)?.[1]) || undefined;
}
