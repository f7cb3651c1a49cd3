// The keys for services, alternatives and configuration files.
import { posix } from 'node:path';
import { quoted } from '../../lib/diagnostics/diagnostics';
import { defaulted, flag, list, optional, record, refined, required, text, textOr, wholeNumber } from './shape';

const UNIT_NAME = /^\w[\w:.-]{0,240}\.(service|socket|timer|path|target|mount|automount|swap)$/;

export const isUnitName = (name: string): boolean => UNIT_NAME.test(name);

const unitShape = refined(text, (unit, diagnostics) => {
  if (UNIT_NAME.test(unit.value)) return unit;
  const message = unit.value.includes('@')
    ? `Debian's tools cannot enable the template or instance ${quoted(unit.value)}; name a target that wants the instances`
    : `${quoted(unit.value)} is not the file name of a unit, such as beacon.service or beacon.timer`;
  return diagnostics.error('BadValue', message, unit);
});

const fileNameShape = refined(text, (name, diagnostics, key) =>
  /^\w[\w.+-]{0,240}$/.test(name.value)
    ? name
    : diagnostics.error('BadValue', `${key}: expected letters, digits and . _ + -, found ${quoted(name.value)}`, name),
);

const writtenService = record('a service', {
  unit: optional(unitShape, 'A systemd unit that the package ships, for DEB and RPM.'),
  openrc: optional(fileNameShape, 'An OpenRC script that the package ships in etc/init.d, for APK.'),
  enable: defaulted(flag, true, 'Whether its first installation makes it start at boot.'),
  start: optional(flag, 'Whether its installation starts it. Default: the value of "enable"'),
  restart: defaulted(flag, true, 'Whether an upgrade restarts it.'),
});

const serviceShape = refined(writtenService, (service, diagnostics) => {
  const { given, at, enable, start } = service;
  if (!given.has('unit') && !given.has('openrc'))
    return diagnostics.error('MissingKey', 'a service needs "unit" or "openrc"', at);
  const message = `"start: true" needs "enable: true", because Debian starts no unit that is disabled`;
  return start && !enable ? diagnostics.error('ConflictingKeys', message, given.get('start')) : service;
});

/** A path on the installed system. update-alternatives keeps such paths in lists, so they have no white space. */
const installedPathShape = refined(text, ({ value, at }, diagnostics, key) =>
  /^\/[^\s\p{Cc}]*[^\s\p{Cc}/]$/u.test(value) && posix.normalize(value) === value
    ? { value, at }
    : diagnostics.error('BadValue', `${key}: expected a path such as /usr/bin/pager, found ${quoted(value)}`, at),
);

const writtenAlternative = record('an alternative', {
  link: required(installedPathShape, 'The link that several packages compete for.'),
  path: required(installedPathShape, 'The file of this package that the link may lead to.'),
  priority: defaulted(wholeNumber, 50, 'The alternative with the highest priority is chosen.'),
  name: optional(fileNameShape, "The name that the link's alternatives share. Default: the link's file name"),
});

const alternativeShape = refined(writtenAlternative, (alternative, diagnostics) =>
  alternative.link.value === alternative.path.value
    ? diagnostics.error('BadValue', 'an alternative cannot link to itself', alternative.link)
    : alternative,
);

export const serviceFields = {
  services: list(textOr('unit', serviceShape), 'Services that are enabled, started, restarted and stopped.'),
  alternatives: list(alternativeShape, 'Links for which the package offers one of its files.'),
  config: list(text, 'Patterns for configuration files outside /etc, whose edits an upgrade keeps.'),
};
