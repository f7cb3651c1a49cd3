/** How a download is retried after a transient error. The pauses are in seconds, and double after each attempt. */
export interface RetryPolicy {
  readonly retries: number;
  readonly firstPause: number;
  readonly longestPause: number;
}
