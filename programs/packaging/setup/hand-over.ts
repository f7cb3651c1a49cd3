// dpkg and apk leave the owner of an existing folder or configuration file as it is. So if an earlier release has given
// one to root, a script must give it to the account that `owners` now names.
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import { modeOf } from '../../../lib/io/files';
import { groupBy } from '../../../lib/io/groups';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { configurationTest } from '../packed-files';
import { isSystemFolder } from '../rpm/system-folders';
import { call, when, withFunctions } from './scripts';

const functionsWith = (prefix: string): string => `
belongs_to_root() { [ ! -L "$1" ] && [ -e "$1" ] && [ "$(${prefix}stat -c %u:%g "$1")" = 0:0 ]; }
hand_over() { if belongs_to_root "$3"; then ${prefix}chown "$1" "$3"; ${prefix}chmod "$2" "$3"; fi; }`;

/**
 * Makes commands that change the owners of the deepest paths first, and only if root still owns the top folder.
 * Otherwise the folder's owner could swap a path for a symlink, and make root give any file away. `prefix` is put
 * before the name of each program that the commands call.
 */
export function handOverCommands(spec: FilesSpec, files: readonly PackedFile[], prefix = ''): string[] {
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
  const commands = [...groupBy(kept.toReversed(), ({ path }) => outermostOf(path))].flatMap(([outermost, members]) =>
    when(
      call('belongs_to_root', `/${outermost}`),
      members.map((file) => call('hand_over', file.ownerNames?.join(':'), modeOf(file).toString(8), `/${file.path}`)),
    ),
  );
  return withFunctions(functionsWith(prefix), commands);
}
