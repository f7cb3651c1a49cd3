// Makes the install script that sets numeric owners. RPM records owners only by name, so the header gives these files to
// root, and the script sets the numbers.
import type { PackedFile } from '../../../lib/apk/package-writer';
import { modeOf } from '../../../lib/io/files';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { shellQuote } from '../../../recipes/expand/shell';
import { hasNumericOwner, ownerFault } from '../owners';
import { capabilitiesOf } from '../packed-files';

const SETUID_AND_SETGID = 0o6000;

/**
 * A shell function that takes an owner, a path and an optional mode. rpm leaves out some files on request, such as
 * documents and translations, so a missing file is no failure.
 */
const SET_OWNER = [
  'set_owner() { [ -e "$2" ] || [ -L "$2" ] || return 0;',
  'chown -h "$1" "$2" || return;',
  '[ -z "${3-}" ] || [ -L "$2" ] || chmod "$3" "$2"; }',
].join(' ');
/** A shell function that takes an owner and many paths, and starts one process for all that exist. */
const SET_OWNERS = [
  'set_owners() { owner=$1; shift;',
  'for path; do shift; if [ -e "$path" ] || [ -L "$path" ]; then set -- "$@" "$path"; fi; done;',
  '[ $# = 0 ] || chown -h "$owner" "$@"; }',
].join(' ');
/**
 * The most paths in one call of `set_owners`. A package with no more owned files than this gets one call of `set_owner`
 * for each, which is quick enough, and easier to read.
 */
const BATCH_SIZE = 100;
const CALL_WITH_MODE = /^set_owner \d+:\d+ '((?:[^']|'\\'')*)' ([0-7]{4})\b/gm;

/**
 * Whether the install script sets the file's setuid or setgid bit. Until the script runs, the file belongs to root and
 * so must not have these bits.
 */
export const getsModeFromScript = (file: PackedFile): boolean =>
  hasNumericOwner(file) && (modeOf(file) & SETUID_AND_SETGID) !== 0;

/** The file's type and mode before the script has run. */
export const modeBeforeScript = (file: PackedFile): number =>
  Number(file.stat.mode) & ~(hasNumericOwner(file) ? SETUID_AND_SETGID : 0);

export function ownerCommands(spec: FilesSpec, files: readonly PackedFile[]): string[] {
  // A folder's owner is changed after the owners of its contents. Otherwise the folder's new owner could replace a file
  // in it with a link before that file is changed.
  const owned = files.filter(hasNumericOwner).sort((a, b) => Buffer.compare(b.raw, a.raw));
  const calls: string[][] = [];
  for (const file of owned) {
    const { path, raw, owner = [] } = file;
    if (capabilitiesOf(file))
      throw ownerFault(spec, path, `an RPM cannot give ${path} both a numeric owner and capabilities; name the owner`);
    if (!raw.equals(Buffer.from(path)))
      throw ownerFault(spec, path, `an RPM cannot give ${path} a numeric owner, because its name is not UTF-8`);
    const mode = getsModeFromScript(file) ? [modeOf(file).toString(8)] : [];
    const start = `${mode.length > 0 || owned.length <= BATCH_SIZE ? 'set_owner' : 'set_owners'} ${owner.join(':')}`;
    const [last = [], word] = [calls.at(-1), shellQuote(`/${path}`)];
    if (start.startsWith('set_owners') && last[0] === start && last.length <= BATCH_SIZE) last.push(word);
    else calls.push([start, word, ...mode]);
  }
  const functions = owned.length > BATCH_SIZE ? [SET_OWNER, SET_OWNERS] : [SET_OWNER];
  return calls.length > 0 ? [...functions, ...calls.map((words) => words.join(' '))] : [];
}

/** The modes that a package's script sets, by each file's path. */
export function modesInScript(script: string): Map<string, number> {
  return new Map(
    Array.from(script.matchAll(CALL_WITH_MODE), ([, path = '', mode = '']) => [
      path.replaceAll(`'\\''`, "'"),
      parseInt(mode, 8),
    ]),
  );
}
