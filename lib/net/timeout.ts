/**
 * The name of the build argument, and of the CLI's environment variable, that sets how long a server may send nothing.
 */
export const DOWNLOAD_TIMEOUT = 'PKGSMITH_DOWNLOAD_TIMEOUT';

/** The default timeout, which is the same as apt's. */
const USUAL_SECONDS = 30;
/** The longest timeout. Timers are set to multiples of the timeout, so a longer one could overflow Node's timers. */
const MOST_SECONDS = 86_400;

export const BAD_TIMEOUT = `${DOWNLOAD_TIMEOUT} must be a number of seconds from 1 to ${MOST_SECONDS}`;

/** Reads the setting, in seconds. The result is undefined if the setting is malformed. */
export function parseTimeout(setting: string | undefined): number | undefined {
  const seconds = Number(setting || USUAL_SECONDS);
  return seconds >= 1 && seconds <= MOST_SECONDS ? seconds : undefined;
}

export const describeStall = (seconds: number): string =>
  `the server has stalled, and sent nothing for ${seconds} s; ${DOWNLOAD_TIMEOUT} sets that time`;

/**
 * The outcome of a trial download, which requests a file a second time: the whole file arrived, data was still arriving
 * when the trial ended, the server stalled, or the request failed in another way.
 */
export type ServerState = 'complete' | 'sending' | 'stalled' | 'unknown';

/** The argument that makes the download program write a `ServerState` in place of the file. */
export const TRIAL_FLAG = '--trial';
