// Reads poetry.lock. Poetry itself is not needed, because pip downloads and installs the packages.
import { compare, valid } from '@renovatebot/pep440';
import { groupBy } from '../../lib/io/groups';
import { itemsOf, type Table, tableOf, textIn, textsIn } from '../../lib/io/tables';
import { ALWAYS, both, LINUX, type Marker, parseMarker, specialized } from '../../lib/python/markers';
import { plainName } from '../../lib/python/names';
import { allowsVersion, parseRequirement } from '../../lib/python/requirement';
import { checkCount, type Language, LockFault, parseToml, requiredText, type SelectSettings } from './language';
import { pip, type PipLock } from './pip';
import { type Edge, named, type PythonGraph, type PythonPackage, selectGraph } from './python-graph';

const RENEW = 'poetry lock';
const ADVICE = `renew it with \`${RENEW}\`, and bring it in with a patch`;

interface Dependency {
  readonly name: string;
  /** The allowed versions, in Poetry's spelling. */
  readonly constraint: string;
  readonly marker: Marker;
  readonly extras: readonly string[];
  readonly isOptional?: boolean;
}

/** Turns a constraint such as `^1.2 || 3.*` into alternatives, each a list of standard operators and versions. */
function comparisonsOf(constraint: string): [operator: string, version: string][][] {
  return constraint.split(/\|\|?/).map((alternative) =>
    [...alternative.matchAll(/([<>=!~^]*)\s*(\d[\w.*!+-]*)/g)].flatMap(
      ([, operator, version = '']): [string, string][] => {
        if (operator !== '^' && operator !== '~') return [[operator?.replace(/^=$/, '') || '==', version]];
        const numbers = (/^\d+(\.\d+)*/.exec(version)?.[0] ?? '').split('.').map(Number);
        const raised =
          operator === '~'
            ? Math.min(1, numbers.length - 1)
            : numbers.findIndex((one, at) => one > 0 || at === numbers.length - 1);
        return [
          ['>=', version],
          ['<', [...numbers.slice(0, raised), (numbers[raised] ?? 0) + 1].join('.')],
        ];
      },
    ),
  );
}

const allows = (constraint: string, version: string): boolean =>
  comparisonsOf(constraint).some((all) => allowsVersion(all.map((one) => one.join('')).join(), version));

/** The marker for a constraint on Python's version. */
const pythonMarker = (constraint: unknown): Marker =>
  comparisonsOf(textIn(constraint) ?? '').map((all) =>
    all.map(
      ([operator, version]) => `python${/\d\.\d+\.\d/.test(version) ? '_full' : ''}_version ${operator} "${version}"`,
    ),
  );

/** Reads a table of dependencies, in which a value is a constraint, a table, or a list of tables. */
const dependenciesIn = (table: unknown): Dependency[] =>
  Object.entries(tableOf(table))
    .filter(([name]) => name !== 'python')
    .flatMap(([name, value]) =>
      [value].flat().map((one) => {
        const { version = textIn(one), markers, python, platform, extras, optional } = tableOf(one);
        const system = typeof platform === 'string' ? parseMarker(`sys_platform == "${platform}"`) : ALWAYS;
        return {
          name: plainName(name),
          constraint: textIn(version) ?? '',
          marker: both(parseMarker(textIn(markers) ?? ''), both(pythonMarker(python), system)),
          extras: textsIn(extras).map(plainName),
          isOptional: optional === true,
        };
      }),
    );

const requirementsIn = (list: unknown): Dependency[] =>
  textsIn(list)
    .flatMap((text) => parseRequirement(text) ?? [])
    .map(({ specifier, ...rest }) => ({ ...rest, constraint: specifier }));

/** For each extra of a table of extras, the optional dependencies that it names. */
const extrasIn = (table: unknown, dependencies: readonly Dependency[]): [string, Dependency[]][] =>
  Object.entries(tableOf(table)).map(([extra, list]) => {
    const names = textsIn(list).map((text) => plainName(/^[\w.-]*/.exec(text)?.[0] ?? ''));
    return [plainName(extra), dependencies.filter(({ name }) => names.includes(name))];
  });

function placeOf({ type, url }: Table): PythonPackage['place'] {
  if (typeof url !== 'string') return undefined;
  return type === 'legacy' ? ['--extra-index-url', url] : type === 'url' ? ['--find-links', url] : undefined;
}

/**
 * Chooses among the locked versions of a dependency. A lock file of Poetry 2 has a marker for each version. In an older
 * one, the newest version that supports the running Python wins.
 */
function choicesOf(allowed: readonly Table[], extras: readonly string[]): [Table, Marker][] {
  if (allowed.length === 1) return allowed.map((entry) => [entry, ALWAYS]);
  let isLeft = ALWAYS;
  return allowed.map((entry) => {
    const written =
      textIn(entry.markers) ?? textIn(tableOf(entry.markers).main ?? Object.values(tableOf(entry.markers))[0]);
    if (written) return [entry, specialized(parseMarker(written), { values: LINUX, extras })];
    const oldest = /\d+\.\d+/.exec(textIn(entry['python-versions']) ?? '')?.[0] ?? '0';
    const marker = both(isLeft, pythonMarker(`>=${oldest}`));
    isLeft = both(isLeft, pythonMarker(`<${oldest}`));
    return [entry, marker];
  });
}

function graphOf(lock: Table, manifest: Table, path: string, settings: SelectSettings): PythonGraph {
  const entries = itemsOf(lock.package).map(tableOf);
  checkCount(entries.length, path);
  const versionOf = ({ version }: Table): string => valid(textIn(version) ?? '') ?? '0';
  const byName = groupBy(
    entries.toSorted((a, b) => compare(versionOf(b), versionOf(a))),
    ({ name }) => plainName(textIn(name) ?? ''),
  );
  // Before version 2, the format has all files in one table at its end.
  const oldFiles = new Map(
    Object.entries(tableOf(tableOf(lock.metadata).files)).map(([name, files]) => [plainName(name), files]),
  );
  const edgesOf = ({ name, constraint, marker, extras }: Dependency): Edge[] => {
    const allowed = (byName.get(name) ?? []).filter((entry) => allows(constraint, textIn(entry.version) ?? ''));
    return choicesOf(allowed, settings.extras ?? []).map(([entry, chosen]) => ({
      target: packages.get(entry) as PythonPackage,
      marker: both(marker, chosen),
      extras,
    }));
  };
  const packageOf = (entry: Table): PythonPackage => {
    const [name, { type }] = [plainName(textIn(entry.name) ?? ''), tableOf(entry.source)];
    return {
      name,
      version: textIn(entry.version) ?? '',
      hashes: itemsOf(entry.files ?? oldFiles.get(name)).flatMap((file) => textIn(tableOf(file).hash) ?? []),
      place: placeOf(tableOf(entry.source)),
      origin: type === 'git' ? 'git' : type === 'directory' || type === 'file' ? 'project' : 'download',
      edges(extra) {
        const all = dependenciesIn(entry.dependencies);
        const wanted = extra ? new Map(extrasIn(entry.extras, all)).get(extra) : all.filter((one) => !one.isOptional);
        return (wanted ?? []).flatMap(edgesOf);
      },
    };
  };
  const packages = new Map(entries.map((entry) => [entry, packageOf(entry)]));
  const checkedEdgesOf = (dependency: Dependency): Edge[] => {
    const { name, constraint, marker } = dependency;
    const edges = edgesOf({
      ...dependency,
      marker: specialized(marker, { values: LINUX, extras: settings.extras ?? [] }),
    });
    // Poetry leaves out a dependency whose marker holds for no Python that the project supports.
    if (edges.length > 0 || marker[0]?.length !== 0) return edges;
    const found = byName.get(name)?.map(versionOf).join(' and ') ?? 'no such package';
    throw new LockFault(`pyproject.toml asks for ${name} ${constraint}, and ${path} has ${found}; ${ADVICE}`);
  };

  const [project, own] = [tableOf(manifest.project), tableOf(tableOf(manifest.tool).poetry)];
  const direct = project.dependencies ? requirementsIn(project.dependencies) : dependenciesIn(own.dependencies);
  const listsIn = (table: unknown, read: (value: unknown) => Dependency[]): [string, Dependency[]][] =>
    Object.entries(tableOf(table)).map(([name, value]) => [plainName(name), read(value)]);
  const extras = new Map([
    ...extrasIn(own.extras, direct),
    ...listsIn(project['optional-dependencies'], requirementsIn),
  ]);
  const groups = new Map([
    ...listsIn(own['dev-dependencies'] && { dev: own['dev-dependencies'] }, dependenciesIn),
    ...listsIn(own.group, (group) => dependenciesIn(tableOf(group).dependencies)),
    ...listsIn(manifest['dependency-groups'], requirementsIn),
  ]);
  return {
    path,
    renew: RENEW,
    runtime: [...direct.filter((one) => !one.isOptional), ...named('extras', settings, extras).flat()].flatMap(
      checkedEdgesOf,
    ),
    development: named('groups', settings, groups).flat().flatMap(checkedEdgesOf),
  };
}

export const poetry: Language<PipLock> = {
  ...pip,
  select(files, settings) {
    const paths = [`${files.directory}/poetry.lock`, `${files.directory}/pyproject.toml`] as const;
    const lock = parseToml(requiredText(files, paths[0], RENEW), paths[0]);
    const manifest = parseToml(requiredText(files, paths[1], 'poetry init'), paths[1]);
    return selectGraph(paths, settings, () => graphOf(lock, manifest, paths[0], settings));
  },
};
