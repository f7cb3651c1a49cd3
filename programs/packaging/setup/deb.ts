// The commands with which a DEB's maintainer scripts set up accounts, alternatives and units. Debian Policy says which
// arguments dpkg gives each script.
import type { PackedFile } from '../../../lib/apk/package-writer';
import { NO_SETUP } from '../../../lib/setup/declarations';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { type Unit, unitsOf } from './checks';
import { handOverCommands } from './hand-over';
import { call, type Hooks, when, withFunctions } from './scripts';
import {
  accountCommands,
  offerAlternative,
  SYSTEMD_RUNS,
  tmpfilesCommands,
  withdrawAlternative,
} from './shared-commands';

/** `postinst` runs to configure the package, and to undo a failed upgrade or removal. It also runs for triggers. */
const IS_CONFIGURING = '[ "$1" != triggered ]';
const RELOAD = 'systemctl --system daemon-reload || :';

/**
 * deb-systemd-helper remembers the links that it has made for a unit. A missing link means that the administrator has
 * disabled the unit, so the helper's state file is updated without enabling the unit. For a new unit, the helper
 * applies the system's presets.
 */
const ENABLE_FUNCTION = `
enable_once() {
  action=update-state
  if deb-systemd-helper --quiet was-enabled "$1"; then action=enable; fi
  deb-systemd-helper "$action" "$1" > /dev/null || :
}`;

/**
 * deb-systemd-invoke obeys policy-rc.d, and starts no unit that is disabled. A unit that fails to start does not fail the
 * installation, as in Debian's own packages.
 */
const invoke = (action: string, units: readonly Unit[]): string[] =>
  units.length > 0 ? [`${call('deb-systemd-invoke', action, ...units.map(({ unit }) => unit))} || :`] : [];

function startCommands(units: readonly Unit[], files: readonly PackedFile[]): string[] {
  if (units.length === 0) return [];
  const started = units.filter(({ start }) => start);
  // `restart` also starts an enabled unit that is stopped, which a unit with `start: false` does not want.
  const staysStopped = ({ enable, start }: Unit): boolean => enable && !start;
  const restarted = units.filter(({ restart }) => restart);
  return [
    RELOAD,
    ...tmpfilesCommands(files),
    ...when('[ -z "${2-}" ]', invoke('start', started)),
    ...when('[ -n "${2-}" ]', [
      ...invoke(
        'restart',
        restarted.filter((unit) => !staysStopped(unit)),
      ),
      ...invoke('try-restart', restarted.filter(staysStopped)),
      ...invoke(
        'start',
        started.filter(({ restart }) => !restart),
      ),
    ]),
  ];
}

export function debHooks(spec: FilesSpec, files: readonly PackedFile[]): Hooks {
  const [{ setup = NO_SETUP }, units] = [spec, unitsOf(spec)];
  const helper = (action: string, some: readonly Unit[]): string[] =>
    some.map(({ unit }) => `${call('deb-systemd-helper', action, unit)} > /dev/null || :`);
  const enabling = [
    ...withFunctions(
      ENABLE_FUNCTION,
      units.flatMap(({ unit, enable }) => (enable ? call('enable_once', unit) : [])),
    ),
    ...helper(
      'update-state',
      units.filter(({ enable }) => !enable),
    ),
  ];
  return {
    preinst: { before: when('[ "$1" != abort-upgrade ]', accountCommands(setup)) },
    postinst: {
      before: when(IS_CONFIGURING, [
        ...handOverCommands(spec, files, 'deb'),
        ...setup.alternatives.map(offerAlternative),
      ]),
      after: when(IS_CONFIGURING, [...enabling, ...when(SYSTEMD_RUNS, startCommands(units, files))]),
    },
    prerm: {
      before: when(`[ "$1" = remove ] && ${SYSTEMD_RUNS}`, invoke('stop', units)),
      after: when('[ "$1" = remove ] || [ "$1" = deconfigure ]', setup.alternatives.map(withdrawAlternative)),
    },
    postrm: {
      after: [
        ...when(`[ "$1" = remove ] && ${SYSTEMD_RUNS}`, units.length > 0 ? [RELOAD] : []),
        // By the time of a purge, the package's dependencies may have been removed, so the helper may be missing.
        ...when('[ "$1" = purge ] && command -v deb-systemd-helper > /dev/null', helper('purge', units)),
      ],
    },
  };
}
