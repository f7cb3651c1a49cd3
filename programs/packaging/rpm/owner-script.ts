// Makes the install script that sets file owners. RPM records owners only by name, so the header gives every file to
// root, and the script sets the numeric IDs.
import type { PackedFile } from '../../../lib/apk/package-writer';
import { modeOf } from '../../../lib/io/files';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { shellQuote } from '../../../recipes/expand/shell';
import { hasOwner, ownerFault } from '../owners';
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
const CALL_WITH_MODE = /^set_owner \d+:\d+ '((?:[^']|'\\'')*)' ([0-7]{4})\b/gm;

/**
 * Whether the install script sets the file's setuid or setgid bit. Until the script runs, the file belongs to root and
 * so must not have these bits.
 */
export const getsModeFromScript = (file: PackedFile): boolean =>
  hasOwner(file) && (modeOf(file) & SETUID_AND_SETGID) !== 0;

/** The file's type and mode before the script has run. */
export const modeBeforeScript = (file: PackedFile): number =>
  Number(file.stat.mode) & ~(hasOwner(file) ? SETUID_AND_SETGID : 0);

export function ownerCommands(spec: FilesSpec, files: readonly PackedFile[]): string[] {
  // A folder's owner is changed after the owners of its contents. Otherwise the folder's new owner could replace a file
  // in it with a link before that file is changed.
  const owned = files.filter(hasOwner).sort((a, b) => Buffer.compare(b.raw, a.raw));
  const calls = owned.map((file) => {
    const { path, raw, owner = [] } = file;
    if (capabilitiesOf(file)) throw ownerFault(spec, path, `an RPM cannot give ${path} both an owner and capabilities`);
    if (!raw.equals(Buffer.from(path)))
      throw ownerFault(spec, path, `an RPM cannot give ${path} an owner, because its name is not UTF-8`);
    const mode = getsModeFromScript(file) ? ` ${modeOf(file).toString(8)}` : '';
    return `set_owner ${owner.join(':')} ${shellQuote(`/${path}`)}${mode}`;
  });
  return calls.length > 0 ? [SET_OWNER, ...calls] : [];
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
