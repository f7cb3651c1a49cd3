// Finds the systemd units, OpenRC scripts and accounts that a source archive ships.
import { posix } from 'node:path';
import { shellQuote } from '../../recipes/expand/shell';
import { isAccountName } from '../../recipes/format/accounts';
import { isUnitName } from '../../recipes/format/services';

const UNIT_FILE = /\.(service|socket|timer)(\.in)?$/;
const SYSUSERS_FILE = /(sysusers\.d\/[^/]+\.conf|sysusers(\.conf)?)(\.in)?$/;
const INIT_FILE = /(openrc|init\.?d)[^/]*(\/[^/]+)?$|\.init$/i;
const NOT_SHIPPED = /(^|\/)(tests?|testdata|t|examples?|samples?|docs?|vendor|node_modules|third[_-]party)\//;

/** Whether the text of a file in an archive may describe a service. */
export const mayDescribeService = (path: string): boolean =>
  [UNIT_FILE, SYSUSERS_FILE, INIT_FILE].some((pattern) => pattern.test(path));

interface FoundUser {
  readonly name: string;
  readonly description?: string;
  readonly home?: string;
  groups?: string[];
}

/** The values of a setting of a unit, such as `User`. */
const settingOf = (unit: string, key: string): string[] =>
  Array.from(unit.matchAll(new RegExp(`^${key} *=(.*)$`, 'gm')), ([, value = '']) => value.trim().split(/\s+/)).flat();

/** Reads the accounts of sysusers.d files, and then those that units run as. */
function accountsIn(sysusers: readonly string[], units: readonly string[]): { users: FoundUser[]; groups: string[] } {
  const [users, groups] = [new Map<string, FoundUser>(), new Set<string>()];
  const isOwn = (name = ''): boolean => isAccountName(name) && !['root', 'nobody', 'nogroup'].includes(name);
  const join = (name = '', group = ''): void => {
    const user = users.get(name);
    if (user && isOwn(group) && group !== name) user.groups = [...new Set([...(user.groups ?? []), group])];
  };
  const rows = sysusers
    .flatMap((text) => text.split('\n'))
    .map((line) =>
      Array.from(line.matchAll(/"([^"]*)"|'([^']*)'|\S+/g), ([word, double, single]) => double ?? single ?? word),
    );
  for (const [type = '', name = '', , description = '-', home = '-'] of rows.filter((row) => isOwn(row[1]))) {
    if (type === 'g') groups.add(name);
    if (/^u!?$/.test(type))
      users.set(name, {
        name,
        description: /^-$|[:@]/.test(description) ? undefined : description,
        home: /^\/[^:@]+$/.test(home) ? home : undefined,
      });
  }
  for (const unit of units.filter((text) => !/^DynamicUser *= *(yes|true|on|1)/m.test(text))) {
    const [name = ''] = settingOf(unit, 'User');
    if (isOwn(name) && !users.has(name)) users.set(name, { name });
    for (const group of [...settingOf(unit, 'Group'), ...settingOf(unit, 'SupplementaryGroups')].filter(isOwn))
      groups.add(group);
  }
  for (const [type, name, group] of rows) if (type === 'm') join(name, group);
  return { users: [...users.values()], groups: [...groups].filter((name) => !users.has(name)) };
}

export interface FoundServices {
  /** The keys for the recipe. */
  readonly keys: object;
  /** A step that installs the files which the project's own build may leave out. */
  readonly steps: readonly object[];
  readonly notes: readonly string[];
}

/** `texts` maps the paths of an archive to their content. Of several files with one name, the shortest path counts. */
export function findServices(name: string, texts: ReadonlyMap<string, string>): FoundServices {
  const rank = (path: string): number => path.length + (path.endsWith('.in') ? 1000 : 0);
  const files = [...texts]
    .filter(([path]) => mayDescribeService(path) && !NOT_SHIPPED.test(path) && !/[{}]/.test(path))
    .sort(([a], [b]) => rank(a) - rank(b) || (a < b ? -1 : 1))
    .map(([path, text]) => ({ path, text, unit: posix.basename(path, '.in') }));
  // Two kinds of files are skipped: those of D-Bus, which also end in `.service`, and the units of a user's session,
  // which are recognized by their `WantedBy`.
  const units = files
    .filter(
      ({ path, text, unit }) => UNIT_FILE.test(path) && isUnitName(unit) && /^\[(Service|Socket|Timer)\]/m.test(text),
    )
    .filter(
      ({ text }) => !settingOf(text, 'WantedBy').some((target) => /^(default|graphical-session)\.target$/.test(target)),
    )
    .filter(({ unit }, index, all) => all.findIndex((other) => other.unit === unit) === index);
  const script = files.find(({ path, text }) => /^#!.*openrc-run/.test(text) && !path.endsWith('.in'));
  const main = units.find(({ unit }) => unit === `${name}.service`);
  const services = [
    ...units.map((one) => ({
      unit: one.unit,
      openrc: script && one === main ? name : undefined,
      enable: settingOf(one.text, '(?:Wanted|Required)By').length > 0 ? undefined : false,
    })),
    ...(script && !main ? [{ openrc: name }] : []),
  ];
  const sysusers = files.filter(({ path }) => SYSUSERS_FILE.test(path)).map(({ text }) => text);
  const { users, groups } = accountsIn(
    sysusers,
    units.map(({ text }) => text),
  );

  const templates = units.filter(({ path }) => path.endsWith('.in'));
  const install = [
    ...units
      .filter((one) => !templates.includes(one))
      .map(
        ({ path, unit }) =>
          `[ -e /rootfs/lib/systemd/system/${unit} ] || install -Dm644 ${shellQuote(`./${path}`)} /rootfs/usr/lib/systemd/system/${unit}`,
      ),
    ...(script ? [`install -Dm755 ${shellQuote(`./${script.path}`)} /rootfs/etc/init.d/${name}`] : []),
  ];
  const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);
  return {
    keys: { users: unlessEmpty(users), groups: unlessEmpty(groups), services: unlessEmpty(services) },
    steps: install.length > 0 ? [{ install }] : [],
    notes: [
      ...(services.length > 0
        ? ['the recipe declares the services of the archive; check that the package has the paths that they name']
        : []),
      ...templates.map(
        ({ path, unit }) =>
          `${path} is a template; make the build install it as /rootfs/usr/lib/systemd/system/${unit}`,
      ),
    ],
  };
}
