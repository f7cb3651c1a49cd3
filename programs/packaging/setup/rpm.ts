// The commands with which an RPM's scripts set up accounts, alternatives and units. rpm gives a script the number of the
// package's versions that will be installed afterwards: 0 for a removal, 1 for a first installation, and more otherwise.
import type { PackedFile } from '../../../lib/apk/package-writer';
import { NO_SETUP } from '../../../lib/setup/declarations';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { type Unit, unitPathIn, unitsOf } from './checks';
import { handOverCommands } from './hand-over';
import { call, type Hooks, when } from './scripts';
import {
  accountCommands,
  offerAlternative,
  SYSTEMD_RUNS,
  tmpfilesCommands,
  withdrawAlternative,
} from './shared-commands';

const HAS_SYSTEMCTL = 'command -v systemctl > /dev/null';
const RELOAD = 'systemctl daemon-reload || :';

/** The file by which `pre` tells `posttrans` that a unit is new on the system, as it may be in an upgrade too. */
const markOf = ({ unit }: Unit): string => `/run/pkgsmith-new-${unit}`;

/**
 * The path of the package's own preset. Presets apply in the order of their file names, and the first line that names a
 * unit wins. So this one comes after those of the administrator and the distribution, and before the catch-all `disable
 * *` in Fedora's 99-default-disable.preset.
 */
export const presetPathOf = (name: string): string => `usr/lib/systemd/system-preset/98-${name}.preset`;

export const presetOf = (units: readonly Unit[]): string =>
  units.map(({ unit, enable }) => `${enable ? 'enable' : 'disable'} ${unit}\n`).join('');

/**
 * Enables and starts the new units, and restarts the others. This happens after the whole transaction, when the old
 * version's files and scripts are done with, and when a systemd of the same transaction is installed. Each action is one
 * call, so that systemd orders a socket and its service.
 */
function activationCommands(units: readonly Unit[], files: readonly PackedFile[]): string[] {
  if (units.length === 0) return [];
  const isNew = (unit: Unit): string => `[ -e ${markOf(unit)} ]`;
  const apply = (action: string, chosen: readonly Unit[], test: (unit: Unit) => string): string[] =>
    chosen.length === 0
      ? []
      : [
          'units=',
          ...chosen.map((unit) => `if ${test(unit)}; then units="$units ${unit.unit}"; fi`),
          `[ -z "$units" ] || systemctl ${action} $units || :`,
        ];
  return [
    ...when(HAS_SYSTEMCTL, apply('--no-reload preset', units, isNew)),
    ...when(SYSTEMD_RUNS, [
      RELOAD,
      ...tmpfilesCommands(files),
      ...apply(
        'try-restart',
        units.filter(({ restart }) => restart),
        (unit) => `! ${isNew(unit)}`,
      ),
      ...apply(
        'start',
        units.filter(({ start }) => start),
        (unit) => `${isNew(unit)} && [ "$(systemctl is-enabled ${unit.unit})" = enabled ]`,
      ),
    ]),
    ...units.map((unit) => `! ${isNew(unit)} || unlink ${markOf(unit)}`),
  ];
}

export function rpmHooks(spec: FilesSpec, files: readonly PackedFile[]): Hooks {
  const [{ setup = NO_SETUP }, units] = [spec, unitsOf(spec)];
  const systemctl = (action: string): string[] =>
    units.length > 0 ? [`${call(`systemctl ${action}`, ...units.map(({ unit }) => unit))} || :`] : [];
  const marking = units.map(
    (unit) => `if [ "$1" = 1 ] || [ ! -e /${unitPathIn(files, unit.unit)} ]; then true > ${markOf(unit)} || :; fi`,
  );
  return {
    pre: { before: [...accountCommands(setup), ...handOverCommands(spec, files, 'rpm'), ...marking] },
    post: { before: setup.alternatives.map(offerAlternative) },
    posttrans: { after: activationCommands(units, files) },
    preun: {
      before: when('[ "$1" = 0 ]', [
        ...when(SYSTEMD_RUNS, systemctl('stop')),
        ...when(HAS_SYSTEMCTL, systemctl('--no-reload disable')),
      ]),
    },
    postun: {
      after: [
        // The alternative's target is gone after a removal, and after an upgrade to a version that no longer has it.
        ...setup.alternatives.map((one) => `${call('[ -e', one.path)} ] || ${withdrawAlternative(one)} || :`),
        ...when(`[ "$1" = 0 ] && ${SYSTEMD_RUNS}`, units.length > 0 ? [RELOAD] : []),
      ],
    },
  };
}

/**
 * The programs that each script calls. They are required by path, because the names of their packages differ between
 * distributions. systemctl is not among them, because the scripts do without it.
 */
export function programsOfHooks(spec: FilesSpec, files: readonly PackedFile[]): Partial<Record<string, string[]>> {
  const { groups, users, services, alternatives } = spec.setup ?? NO_SETUP;
  const neededIf = (items: readonly unknown[], ...paths: string[]): string[] => (items.length > 0 ? paths : []);
  const ofAlternatives = neededIf(alternatives, '/usr/sbin/update-alternatives');
  return {
    pre: [
      ...neededIf(groups, '/usr/bin/getent', '/usr/sbin/groupadd'),
      ...neededIf(users, '/usr/sbin/useradd'),
      ...neededIf(handOverCommands(spec, files, 'rpm'), '/usr/bin/stat', '/usr/bin/chmod', '/usr/bin/chown'),
      ...neededIf(
        users.flatMap((user) => user.groups),
        '/usr/sbin/usermod',
      ),
    ],
    post: ofAlternatives,
    postun: ofAlternatives,
    posttrans: neededIf(
      services.filter(({ unit }) => unit),
      '/usr/bin/unlink',
    ),
  };
}
