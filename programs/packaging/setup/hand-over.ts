// A package manager leaves the owner of an edited configuration file as it is, and dpkg and apk do the same for a folder.
// So if an earlier release has installed one as root's, a script must give it to the account that `owners` now names.
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { modeOf } from '../../../lib/io/files';
import { groupBy } from '../../../lib/io/groups';
import type { FilesSpec } from '../../../packaging/contract/specs';
import type { FormatName } from '../../../recipes/format/format-names';
import { configurationTest } from '../packed-files';
import { isSystemFolder } from '../rpm/system-folders';
import { call, when, withFunctions } from './scripts';

function functionsFor(format: FormatName): string {
  const prefix = format === 'apk' ? 'tool ' : '';
  const unlessOverridden = format === 'deb' ? ' && ! dpkg-statoverride --list "$1" > /dev/null' : '';
  return `
belongs_to_root() { [ ! -L "$1" ] && [ -e "$1" ] && [ "$(${prefix}stat -c %u:%g "$1")" = 0:0 ]${unlessOverridden}; }
hand_over() {
  if belongs_to_root "$3" && [ -n "$2" ]; then ${prefix}chmod "$2" "$3"; fi
  if belongs_to_root "$3"; then ${prefix}chown "$1" "$3"; fi
}`;
}

/**
 * The argument for chmod that takes away the permissions of the group and of others which the packaged file lacks. It
 * adds none, because the administrator may have closed a file that holds a password.
 */
function narrowingTo(file: PackedFile): string {
  const lacking = (shift: number): string =>
    [...'rwx'].filter((_, bit) => !(modeOf(file) & ((4 >> bit) << shift))).join('');
  return Object.entries({ g: lacking(3), o: lacking(0) })
    .flatMap(([who, permissions]) => (permissions ? `${who}-${permissions}` : []))
    .join(',');
}

/**
 * Makes commands that change the owners of the deepest paths first, and only if root still owns the top folder. Otherwise
 * the folder's owner could swap a path for a symlink, and make root give any file away.
 */
export function handOverCommands(spec: FilesSpec, files: readonly PackedFile[], format: FormatName): string[] {
  const isConfiguration = configurationTest(spec);
  const kept = files.filter(
    (file) => file.isOwnedByName && (file.stat.isDirectory() ? !isSystemFolder(file.path) : isConfiguration(file)),
  );
  const paths = new Set(kept.map(({ path }) => path));
  const outermostOf = (path: string): string => {
    let outermost = path;
    for (let folder = path; folder !== '.'; folder = posix.dirname(folder)) if (paths.has(folder)) outermost = folder;
    return outermost;
  };
  // rpm changes the owners of folders itself.
  const changed = format === 'rpm' ? kept.filter(isConfiguration) : kept;
  const commands = [...groupBy(changed.toReversed(), ({ path }) => outermostOf(path))].flatMap(([outermost, members]) =>
    when(
      call('belongs_to_root', `/${outermost}`),
      members.map((file) => call('hand_over', file.ownerNames?.join(':'), narrowingTo(file), `/${file.path}`)),
    ),
  );
  return withFunctions(functionsFor(format), commands);
}
