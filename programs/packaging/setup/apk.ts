// The commands with which an APK's scripts set up accounts, alternatives and OpenRC services. programs/root/setup.ts does
// the same to a root in which no script runs.
import {
  ALTERNATIVES_FOLDER,
  formatSetupRecord,
  NOLOGIN,
  ROOT_LINES,
  RUNLEVEL_FOLDER,
  SYSTEM_IDS,
} from '../../../lib/setup/record';
import type { PackedFile } from '../../../lib/apk/package-writer';
import type { Service } from '../../../lib/setup/declarations';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { openrcPathOf } from './checks';
import { handOverCommands } from './hand-over';
import { call, hasCommands, type Hook, type Hooks, when, withFunctions } from './scripts';
import { accountCalls } from './shared-commands';

/**
 * The shell function `tool` runs one of BusyBox's commands even before its link exists. Wolfi makes those links only at
 * the end of the transaction that installs BusyBox.
 */
const TOOL_FUNCTION = 'tool() { if command -v "$1" > /dev/null; then "$@"; else busybox "$@"; fi; }';

/** The functions edit the files themselves, because not every build of BusyBox has `adduser`. */
const ACCOUNT_FUNCTIONS = `
has_name() { tool grep -q "^$2:" "/etc/$1"; }
has_number() { tool grep -q "^[^:]*:[^:]*:$2:" "/etc/$1"; }
append() { [ -z "$(tool tail -c 1 "/etc/$1")" ] || echo >> "/etc/$1"; printf '%s\\n' "$2" >> "/etc/$1"; }
choose_number() {
  number=$2
  if [ -n "$number" ] && ! has_number "$1" "$number"; then return 0; fi
  number=${SYSTEM_IDS.highest}
  while has_number "$1" "$number"; do number=$((number - 1)); done
  [ "$number" -ge ${SYSTEM_IDS.lowest} ] || { echo "/etc/$1 has no free number for a system account" >&2; exit 1; }
}
add_group() {
  if has_name group "$1"; then return 0; fi
  choose_number group "$2"
  append group "$1:x:$number:"
  [ ! -e /etc/gshadow ] || append gshadow "$1:!::"
}
add_user() {
  if has_name passwd "$1"; then return 0; fi
  choose_number passwd "$2"
  append passwd "$1:x:$number:$(tool sed -n "s/^$1:[^:]*:\\([0-9]*\\):.*/\\1/p" /etc/group):$5:$3:$4"
  [ ! -e /etc/shadow ] || append shadow "$1:!:::::::"
}
add_member() {
  tool grep -Eq "^$2:.*[:,]$1(,|\\$)" /etc/group || tool sed -i "/^$2:/{s/\\$/,$1/;s/:,/:/;}" /etc/group
}
[ -e /etc/passwd ] || echo ${ROOT_LINES.passwd} > /etc/passwd
[ -e /etc/group ] || echo ${ROOT_LINES.group} > /etc/group`;

/**
 * `relink` points a link at the alternative with the highest priority. It leaves a link that the administrator has
 * pointed elsewhere. A link to BusyBox is not the administrator's choice, and is replaced.
 */
const ALTERNATIVE_FUNCTIONS = `
relink() {
  best= highest=-1 chosen=
  for entry in "$1"/*; do
    if [ -f "$entry" ] && read -r priority path < "$entry" && [ "$priority" -gt "$highest" ] && [ -e "$path" ]; then
      best=$path highest=$priority
    fi
  done
  [ ! -f "$1/.chosen" ] || read -r chosen < "$1/.chosen"
  if [ -e "$2" ]; then
    current=$(tool readlink "$2") || return 0
    case $current in "$chosen" | *busybox) ;; *) return 0 ;; esac
  fi
  tool rm -f "$2" "$1/.chosen"
  if [ -z "$best" ]; then tool rmdir "$1" || :; return 0; fi
  tool mkdir -p "\${2%/*}/"
  tool ln -s "$best" "$2"
  printf '%s\\n' "$best" > "$1/.chosen"
}`;

const OPENRC_RUNS = '[ -e /run/openrc/softlevel ] && command -v rc-service > /dev/null';

type Script = Service & { readonly openrc: string };

/** The file by which the script before an installation tells the script after it that a service is new on the system. */
const markOf = ({ openrc }: Script): string => `/run/pkgsmith-new-${openrc}`;

/** A service that fails to start or to stop does not fail the installation. */
const control = (action: string, { openrc }: Script): string[] =>
  when(OPENRC_RUNS, [`rc-service ${action === 'start' ? '' : '--ifstarted '}${openrc} ${action} || :`]);

/** The link is made by hand, so that the service is also enabled on a system that gets OpenRC later. */
const activationCommands = (script: Script): string[] => [
  ...when(`[ ! -e ${markOf(script)} ]`, script.restart ? control('restart', script) : []),
  ...when(`[ -e ${markOf(script)} ]`, [
    `tool rm ${markOf(script)}`,
    ...(script.enable
      ? [`tool mkdir -p ${RUNLEVEL_FOLDER}`, `tool ln -sf /${openrcPathOf(script.openrc)} ${RUNLEVEL_FOLDER}/`]
      : []),
    ...(script.start ? control('start', script) : []),
  ]),
];

/** Puts the definition of the shell function `tool` before a script's generated commands, if it has any. */
const withTool = (hook: Hook): Hook =>
  hasCommands(hook) ? { ...hook, before: [TOOL_FUNCTION, ...(hook.before ?? [])] } : {};

export function apkHooks(name: string, spec: FilesSpec, files: readonly PackedFile[]): Hooks {
  const { setup, owners = {} } = spec;
  const scripts = (setup?.services ?? []).filter((service): service is Script => service.openrc !== undefined);
  if (!setup || scripts.length + setup.groups.length + setup.alternatives.length === 0) return {};
  const { accounts, members } = accountCalls(setup, NOLOGIN);
  const creating = withFunctions(ACCOUNT_FUNCTIONS, [...accounts, ...members]);
  const mark = (script: Script): string => `{ tool mkdir -p /run; true > ${markOf(script)}; }`;
  const offers = setup.alternatives.map((one) => ({ ...one, folder: `${ALTERNATIVES_FOLDER}/${one.name}` }));
  const offering = offers.flatMap(({ folder, link, path, priority }) => [
    call('tool mkdir -p', folder),
    `${call(`printf '%s %s\\n'`, priority, path)} ${call('>', `${folder}/${name}`)}`,
    call('relink', folder, link),
  ]);
  const afterFiles = withTool({
    before: [...handOverCommands(spec, files, 'apk'), ...withFunctions(ALTERNATIVE_FUNCTIONS, offering)],
    after: scripts.flatMap(activationCommands),
  });
  return {
    'pre-install': withTool({
      before: [formatSetupRecord({ name, ...setup, owners }), ...creating, ...scripts.map(mark)],
    }),
    'pre-upgrade': withTool({
      before: [...creating, ...scripts.map((script) => `[ -e /${openrcPathOf(script.openrc)} ] || ${mark(script)}`)],
    }),
    'post-install': afterFiles,
    'post-upgrade': afterFiles,
    'pre-deinstall': withTool({
      before: scripts.flatMap((script) => [...control('stop', script), `tool rm -f /etc/runlevels/*/${script.openrc}`]),
    }),
    'post-deinstall': withTool({
      after: withFunctions(
        ALTERNATIVE_FUNCTIONS,
        offers.flatMap(({ folder, link }) => [call('tool rm -f', `${folder}/${name}`), call('relink', folder, link)]),
      ),
    }),
  };
}
