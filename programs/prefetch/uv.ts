// Reads uv.lock. uv itself is not needed, because pip downloads and installs the packages.
import { groupBy } from '../../lib/io/groups';
import { itemsOf, type Table, tableOf, textIn, textsIn } from '../../lib/io/tables';
import { LINUX, parseMarker, specialized } from '../../lib/python/markers';
import { plainName } from '../../lib/python/names';
import { allowsVersion, parseRequirement } from '../../lib/python/requirement';
import { checkCount, type Language, LockFault, parseToml, requiredText, type SelectSettings } from './language';
import { pip, type PipLock } from './pip';
import { type Edge, named, type PythonGraph, type PythonPackage, selectGraph } from './python-graph';

const RENEW = 'uv lock';
const ADVICE = `renew it with \`${RENEW}\`, and bring it in with a patch`;

const folderOf = ({ source }: Table): string | undefined =>
  ['editable', 'virtual', 'directory'].flatMap((key) => textIn(tableOf(source)[key]) ?? [])[0];

function placeOf({ registry, url }: Table): PythonPackage['place'] {
  if (typeof url === 'string') return ['--find-links', url];
  const isOther = typeof registry === 'string' && !/^https:\/\/pypi\.org\/simple\/?$/.test(registry);
  return isOther ? ['--extra-index-url', registry] : undefined;
}

/** Refuses a lock file that lacks a dependency of pyproject.toml, or has it in a version that is not allowed. */
function checkFit(manifest: Table, edges: readonly Edge[], path: string): void {
  const overrides = textsIn(tableOf(tableOf(manifest.tool).uv)['override-dependencies']).map(parseRequirement);
  for (const text of textsIn(tableOf(manifest.project).dependencies)) {
    const wanted = parseRequirement(text);
    if (!wanted || overrides.some((other) => other?.name === wanted.name)) continue;
    const versions = edges.flatMap(({ target }) => (target.name === wanted.name ? target.version : []));
    // uv leaves out a dependency whose marker holds for no Python that the project supports.
    if (versions.length === 0 && wanted.marker[0]?.length !== 0) continue;
    if (!versions.some((version) => allowsVersion(wanted.specifier, version)))
      throw new LockFault(
        `pyproject.toml asks for ${text}, and ${path} has ${versions.join(' and ') || 'no such package'}; ${ADVICE}`,
      );
  }
}

function graphOf(lock: Table, manifest: Table, path: string, settings: SelectSettings): PythonGraph {
  const entries = itemsOf(lock.package).map(tableOf);
  checkCount(entries.length, path);
  if (lock.version !== 1) throw new LockFault(`${path} is not in version 1 of uv's format; ${ADVICE}`);
  const byName = groupBy(entries, ({ name }) => name);
  const roots = entries.filter((entry) => folderOf(entry) === '.');
  // A workspace without a project of its own runs with all its members.
  if (roots.length === 0)
    roots.push(...entries.filter(({ name }) => itemsOf(tableOf(lock.manifest).members).includes(name)));
  // uv gives extras that exclude each other a marker with a name of this form.
  const conflicting = roots.flatMap(({ name }) =>
    (settings.extras ?? []).map((extra) => `extra-${String(name).length}-${String(name)}-${extra}`),
  );
  const edgesIn = (list: unknown): Edge[] =>
    itemsOf(list)
      .map(tableOf)
      .map(({ name, version, source, marker, extra }) => {
        const entry = byName
          .get(name)
          ?.find((one) => !source || JSON.stringify([one.version, one.source]) === JSON.stringify([version, source]));
        if (!entry) throw new LockFault(`${path} has no entry for ${JSON.stringify(name)}; ${ADVICE}`);
        return {
          target: packages.get(entry) as PythonPackage,
          marker: specialized(parseMarker(textIn(marker) ?? ''), { values: LINUX, extras: conflicting }),
          extras: textsIn(extra),
        };
      });
  const packageOf = (entry: Table): PythonPackage => ({
    name: plainName(textIn(entry.name) ?? ''),
    version: textIn(entry.version) ?? '',
    hashes: [entry.sdist, ...itemsOf(entry.wheels)].flatMap((file) => textIn(tableOf(file).hash) ?? []),
    place: placeOf(tableOf(entry.source)),
    origin: tableOf(entry.source).git
      ? 'git'
      : (folderOf(entry) ?? tableOf(entry.source).path)
        ? 'project'
        : 'download',
    edges: (extra) => edgesIn(extra ? tableOf(entry['optional-dependencies'])[extra] : entry.dependencies),
  });
  const packages = new Map(entries.map((entry) => [entry, packageOf(entry)]));
  const listsIn = (key: string): Map<string, unknown> =>
    new Map(roots.flatMap((root) => Object.entries(tableOf(root[key]))));
  const direct = roots.flatMap((root) => edgesIn(root.dependencies));
  checkFit(manifest, direct, path);
  return {
    path,
    renew: RENEW,
    runtime: [...direct, ...named('extras', settings, listsIn('optional-dependencies')).flatMap(edgesIn)],
    development: named('groups', settings, listsIn('dev-dependencies')).flatMap(edgesIn),
  };
}

export const uv: Language<PipLock> = {
  ...pip,
  select(files, settings) {
    const paths = [`${files.directory}/uv.lock`, `${files.directory}/pyproject.toml`] as const;
    const lock = parseToml(requiredText(files, paths[0], RENEW), paths[0]);
    const manifest = parseToml(requiredText(files, paths[1], 'uv init'), paths[1]);
    return selectGraph(paths, settings, () => graphOf(lock, manifest, paths[0], settings));
  },
};
