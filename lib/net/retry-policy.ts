/** How often a download is tried again after a passing fault. The pauses are in seconds, and double each time. */
export interface RetryPolicy {
  readonly retries: number;
  readonly firstPause: number;
  readonly longestPause: number;
}
