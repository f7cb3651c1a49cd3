/** The build argument, and the environment variable of the command, that says for how long a server may be silent. */
export const DOWNLOAD_TIMEOUT = 'PKGSMITH_DOWNLOAD_TIMEOUT';

/** The default is that of apt. */
const USUAL_SECONDS = 30;
/** Longer times would overflow Node's timers once they are multiplied. */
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
 * The outcome of asking a server for a file a second time: the whole file came, it was still coming when the trial
 * ended, the server fell silent, or the request failed in another way.
 */
export type ServerState = 'complete' | 'sending' | 'stalled' | 'unknown';

/** The argument that makes the download program write a `ServerState` in place of the file. */
export const TRIAL_FLAG = '--trial';
