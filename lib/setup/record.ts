// pkgsmith installs the APKs of a root without running their scripts. So an APK whose scripts set up accounts, services
// or alternatives also describes them as data, in a comment of its pre-install script.
import type { Owners, Setup } from './declarations';

export interface SetupRecord extends Setup {
  /** The package's name. */
  readonly name: string;
  readonly owners: Owners;
}

const MARK = '# pkgsmith-setup-1 ';

export const formatSetupRecord = (record: SetupRecord): string => MARK + JSON.stringify(record);

/** Finds the records in the text of any number of scripts. */
export const setupRecordsIn = (scripts: string): SetupRecord[] =>
  scripts
    .split('\n')
    .flatMap((line) => (line.startsWith(MARK) ? [JSON.parse(line.slice(MARK.length)) as SetupRecord] : []));

/**
 * apk has no alternatives, so the scripts keep their own list in this folder. It has a subfolder for each name. In it,
 * each package has a file with its priority and its path, and `.chosen` has the path that the scripts last linked to.
 */
export const ALTERNATIVES_FOLDER = '/var/lib/pkgsmith/alternatives';
export const RUNLEVEL_FOLDER = '/etc/runlevels/default';
export const NOLOGIN = '/sbin/nologin';
/** The range of ids for accounts without a preferred one. The highest free id is taken, as `useradd --system` does. */
export const SYSTEM_IDS = { lowest: 100, highest: 999 };
/** The first line of each account file, for a root that lacks the file. */
export const ROOT_LINES = { passwd: 'root:x:0:0:root:/root:/bin/sh', group: 'root:x:0:' };
