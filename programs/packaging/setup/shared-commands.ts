// The commands that the scripts of a DEB and of an RPM have in common.
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import type { Alternative, Setup } from '../../../lib/setup/declarations';
import { call, withFunctions } from './scripts';

/** systemd creates this folder when it boots a system. A container or a chroot lacks it. */
export const SYSTEMD_RUNS = '[ -d /run/systemd/system ]';

/** An account that exists is left as it is. A preferred uid or gid is used only if it is free. */
const ACCOUNT_FUNCTIONS = `
is_known() { getent "$1" "$2" > /dev/null; }
add_group() {
  if is_known group "$1"; then return 0; fi
  if [ -n "$2" ] && ! is_known group "$2"; then set -- --gid "$2" "$1"; else set -- "$1"; fi
  groupadd --system "$@"
}
add_user() {
  if is_known passwd "$1"; then return 0; fi
  wanted=$2
  set -- --gid "$1" --home-dir "$3" --shell "$4" --comment "$5" "$1"
  if [ -n "$wanted" ] && ! is_known passwd "$wanted"; then set -- --uid "$wanted" "$@"; fi
  useradd --system --no-create-home "$@"
}`;

const MEMBER_FUNCTION = `
add_member() {
  entry=$(getent group "$2")
  case ",\${entry##*:}," in *",$1,"*) ;; *) usermod --append --groups "$2" "$1" ;; esac
}`;

/** Calls the shell functions `add_group`, `add_user` and `add_member` for each account of a setup. */
export function accountCalls({ groups, users }: Setup, nologin: string): { accounts: string[]; members: string[] } {
  return {
    accounts: [
      ...groups.map(({ name, gid }) => call('add_group', name, gid)),
      ...users.map(({ name, uid, home, shell = nologin, description }) =>
        call('add_user', name, uid, home, shell, description),
      ),
    ],
    members: users.flatMap(({ name, groups: joined }) => joined.map((group) => call('add_member', name, group))),
  };
}

export function accountCommands(setup: Setup): string[] {
  const { accounts, members } = accountCalls(setup, '/usr/sbin/nologin');
  return [...withFunctions(ACCOUNT_FUNCTIONS, accounts), ...withFunctions(MEMBER_FUNCTION, members)];
}

export const offerAlternative = ({ link, name, path, priority }: Alternative): string =>
  call('update-alternatives --install', link, name, path, priority);

export const withdrawAlternative = ({ name, path }: Alternative): string =>
  call('update-alternatives --remove', name, path);

/**
 * Creates the folders of the package's tmpfiles.d settings, which its services may need. A system does that by itself
 * only after the services have started.
 */
export function tmpfilesCommands(files: readonly PackedFile[]): string[] {
  const settings = files.filter(({ path }) => /^(usr\/)?lib\/tmpfiles\.d\/\w[^/]*\.conf$/.test(path));
  const names = settings.map(({ path }) => posix.basename(path));
  return names.length > 0 ? [`${call('systemd-tmpfiles --create', ...names)} || :`] : [];
}
