import type { Status } from '../generated/messages';

/** gRPC's code for an error of no particular kind. */
export const UNKNOWN = 2;

/** An error that the daemon sent. Its details carry excerpts and the like, and are passed on. */
export class DaemonError extends Error {
  constructor(readonly status: Status) {
    super(status.message);
  }
}

/** The digest of the op that failed, if the error is about one. An error of a nested graph names the innermost op last. */
export function failedVertex(error: unknown): string | undefined {
  const details = error instanceof DaemonError ? error.status.details : undefined;
  const detail = details?.findLast(({ typeUrl }) => typeUrl?.endsWith('/errdefs.Vertex+json'));
  return detail?.json && (JSON.parse(Buffer.from(detail.json).toString()) as { digest?: string }).digest;
}

/** Whether the op that failed has this text as one of its arguments. */
export function failedWithArgument(error: unknown, argument: string): boolean {
  const details = error instanceof DaemonError ? error.status.details : undefined;
  const json = details?.findLast(({ typeUrl }) => typeUrl?.endsWith('/errdefs.Solve+json'))?.json;
  let isFound = false;
  // Daemons nest the op in different ways.
  JSON.parse(json ? Buffer.from(json).toString() : '{}', (key, value: unknown) => {
    if (key === 'args' && Array.isArray(value) && value.includes(argument)) isFound = true;
    return value;
  });
  return isFound;
}

/** The reason why a download failed, without the prefix that the daemon adds. */
export function downloadCause({ message }: Error): string {
  return message.replace(/^(failed to (load|compute) cache key|Get "[^"]*"): /, '');
}

/** The exit code of a failed command. It is undefined for any other error. */
export function exitCodeOf({ message }: Error): number | undefined {
  return Number(/exit code: (\d+)$/.exec(message)?.[1]) || undefined;
}
