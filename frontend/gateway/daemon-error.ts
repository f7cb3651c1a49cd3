import type { Status } from '../../generated/messages';

/** gRPC's code for an error of no particular kind. */
export const UNKNOWN = 2;

/** An error that the daemon sent. Its details carry excerpts and the like, and are passed on. */
export class DaemonError extends Error {
  constructor(readonly status: Status) {
    super(status.message);
  }
}
