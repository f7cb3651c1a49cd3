// Finds the systemd units, OpenRC scripts and accounts that a source archive ships.
import { posix } from 'node:path';
import { hasDynamicUser, hasPlaceholder, settingOf } from '../../lib/setup/unit-file';
import { shellQuote } from '../../recipes/expand/shell';
import { isAccountName } from '../../recipes/format/accounts';
import { isUnitName } from '../../recipes/format/services';

const UNIT_FILE = /\.(service|socket|timer)(\.\w+)?$/;
const SYSUSERS_FILE = /(sysusers\.d\/[^/]+\.conf|sysusers(\.conf)?)(\.in)?$/;
const INIT_FILE = /(openrc|init\.?d)[^/]*(\/[^/]+)?$|\.init$/i;
const EXAMPLE = /(^|\/)(examples?|samples?|docs?)\//;
const NOT_SHIPPED = /(^|\/)(tests?|testdata|t|vendor|node_modules|third[_-]party)\//;

/** Whether the text of a file in an archive may describe a service. */
export const mayDescribeService = (path: string): boolean =>
  [UNIT_FILE, SYSUSERS_FILE, INIT_FILE].some((pattern) => pattern.test(path));

interface FoundUser {
  readonly name: string;
  readonly description?: string;
  readonly home?: string;
  groups?: string[];
}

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
  for (const unit of units.filter((text) => !hasDynamicUser(text))) {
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

interface ArchiveFile {
  readonly path: string;
  readonly text: string;
  /** The file's name, without the `.in` of a template. */
  readonly unit: string;
}

const isTemplate = ({ path, text }: ArchiveFile): boolean => path.endsWith('.in') || hasPlaceholder(text);
const stemOf = ({ unit }: ArchiveFile): string => posix.parse(unit).name;

/**
 * Whether a file is a unit of the system. Two kinds of files are not: those of D-Bus, which also end in `.service`, and the
 * units of a user's session, which are recognized by their `WantedBy`.
 */
const isSystemUnit = ({ path, text }: ArchiveFile): boolean =>
  UNIT_FILE.test(path) &&
  /^\[(Service|Socket|Timer)\]/m.test(text) &&
  !settingOf(text, 'WantedBy').some((target) => /^(default|graphical-session)\.target$/.test(target));

/**
 * Whether a unit is to be enabled. If the project has a `main` service, its other services are usually alternatives to it,
 * and so is a socket that conflicts with it.
 */
function isEnabled(one: ArchiveFile, main: ArchiveFile | undefined): boolean {
  const isRival =
    main && one !== main && (one.unit.endsWith('.service') || settingOf(one.text, 'Conflicts').includes(main.unit));
  return settingOf(one.text, '(?:Wanted|Required)By').length > 0 && !isRival;
}

/**
 * `texts` maps the paths of an archive to their content. An archive often has units for several distributions, so only those
 * of one folder are taken.
 */
export function findServices(name: string, texts: ReadonlyMap<string, string>): FoundServices {
  const isMain = ({ unit }: ArchiveFile): boolean => [`${name}.service`, `${name}d.service`].includes(unit);
  const rank = (file: ArchiveFile): number =>
    [!isMain(file), EXAMPLE.test(file.path), isTemplate(file)].reduce((sum, isWorse) => 2 * sum + Number(isWorse), 0);
  const files = [...texts]
    .filter(([path]) => mayDescribeService(path) && !NOT_SHIPPED.test(path) && !/[{}]/.test(path))
    .map(([path, text]) => ({ path, text, unit: posix.basename(path, '.in') }))
    .sort((a, b) => rank(a) - rank(b) || a.path.length - b.path.length || (a.path < b.path ? -1 : 1));
  const found = files.filter(isSystemUnit);
  const best = found.find(({ unit }) => isUnitName(unit));
  const beside = found
    .filter(({ path }) => best && posix.dirname(path) === posix.dirname(best.path))
    .filter(({ unit }, index, all) => all.findIndex((other) => other.unit === unit) === index);
  const units = beside.filter(({ unit }) => isUnitName(unit));
  // A socket with `Accept=yes` starts an instance of the template of the same name for each connection.
  const shipped = [...units, ...beside.filter(({ unit }) => units.some((one) => unit === `${stemOf(one)}@.service`))];
  const script = files.find(({ path, text }) => /^#!.*openrc-run/.test(text) && !path.endsWith('.in'));
  const main = units.find(isMain);
  const services = [
    ...units.map((one) => ({
      unit: one.unit,
      openrc: script && one === main ? name : undefined,
      enable: isEnabled(one, main) ? undefined : false,
    })),
    ...(script && !main ? [{ openrc: name }] : []),
  ];
  const sysusers = files.filter(({ path }) => SYSUSERS_FILE.test(path)).map(({ text }) => text);
  const { users, groups } = accountsIn(
    sysusers,
    shipped.map(({ text }) => text),
  );

  const install = [
    ...shipped
      .filter((one) => !isTemplate(one))
      .map(
        ({ path, unit }) =>
          `[ -e /rootfs/lib/systemd/system/${unit} ] || install -Dm644 ${shellQuote(`./${path}`)} /rootfs/usr/lib/systemd/system/${unit}`,
      ),
    ...(script ? [`install -Dm755 ${shellQuote(`./${script.path}`)} /rootfs/etc/init.d/${name}`] : []),
  ];
  const others = found.filter((one) => !shipped.includes(one)).map(({ path }) => path);
  const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);
  return {
    keys: { users: unlessEmpty(users), groups: unlessEmpty(groups), services: unlessEmpty(services) },
    steps: install.length > 0 ? [{ install }] : [],
    notes: [
      ...(services.length > 0
        ? ['the recipe declares the services of the archive; check which of them should be enabled']
        : []),
      ...(others.length > 0 ? [`the recipe leaves out these units: ${others.join(', ')}`] : []),
      ...shipped
        .filter(isTemplate)
        .map(
          ({ path, unit }) =>
            `${path} has placeholders; make the build install it as /rootfs/usr/lib/systemd/system/${unit}`,
        ),
    ],
  };
}
