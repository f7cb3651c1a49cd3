// The names and versions that an APK can have.

/** The versions that both apk 2 and apk 3 read. apk 2 knows no `~hash`, and no number of 18 digits. */
export const APK_VERSION = /^(?!.*\d{18})\d+(\.\d+)*[a-z]?(_(alpha|beta|pre|rc|cvs|svn|git|hg|p)\d*)*$/;
export const APKO_VERSION = /^[^_]*(_(alpha|beta|pre|rc)\d*)?(_(cvs|svn|git|hg|p)\d*)?$/;
export const PLAIN_NAME = /^[a-z\d][\w.+-]*$/i;
