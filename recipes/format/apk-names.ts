// The names and versions that an APK can have.

/**
 * Matches the versions that both apk 2 and apk 3 can parse. apk 2 supports neither `~hash` nor a number of 18 or more
 * digits.
 */
export const APK_VERSION = /^(?!.*\d{18})\d+(\.\d+)*[a-z]?(_(alpha|beta|pre|rc|cvs|svn|git|hg|p)\d*)*$/;
export const APKO_VERSION = /^[^_]*(_(alpha|beta|pre|rc)\d*)?(_(cvs|svn|git|hg|p)\d*)?$/;
export const PLAIN_NAME = /^[a-z\d][\w.+-]*$/i;
