// Gives a pkg.yaml a new version or release. Each edit is checked by loading the edited tree.
import { refuse } from '../../lib/diagnostics/diagnostics';
import { withoutCredentials } from '../../lib/net/address';
import { isFor } from '../../recipes/expand/on-distribution';
import { fileSourcesOf, type Package } from '../../recipes/expand/package';
import { parseYaml } from '../../recipes/yaml';
import { catalogsOfAll, refuseFaults } from '../distributions';
import { contentIn, type EditedWorkspace, withEdits } from '../update/altered-tree';
import { planEdits } from '../update/edits';
import { replaceChecksums } from '../update/rewrite';
import { type Use, viewOf } from '../update/views';
import { addBeside, type PendingFiles, replaceValue } from '../update/yaml-edits';
import { formOfTags, gitSourcesOf, releasesOfTags } from '../upstream/own-upstream';
import { Servers } from '../upstream/servers';
import { isSameBytes, type Workspace } from '../workspace';
import {
  currentVersion,
  definitionsFor,
  knownVersion,
  plainVersion,
  speltLike,
  variableFilesOf,
  versionVariableOf,
} from './variables';

const pathOf = (pkg: Package): string => pkg.recipe.at.origin.file.path;

/** Returns a key that identifies a recipe's package in one distribution, both before and after the tree is edited. */
const keyOf = (pkg: Package): string => `${pkg.distribution.name} ${pathOf(pkg)}`;

/** The main packages of the `pkg.yaml` files in every distribution, by their keys. */
export function recipesOf({ catalogs, platforms }: Workspace): Map<string, Package> {
  const mains = catalogsOfAll(catalogs)
    .flatMap((one) => [...one.for(platforms).ownPackages.values()])
    .filter(({ parent, recipe, distribution }) => !parent && isFor(recipe, distribution));
  return new Map(mains.map((pkg) => [keyOf(pkg), pkg]));
}

/** Sets a recipe's `version` or `release`, either in the recipe itself or in the variable that the value comes from. */
async function withValue(
  workspace: EditedWorkspace,
  pkg: Package,
  key: 'version' | 'release',
  value: string,
): Promise<EditedWorkspace> {
  const valueIn = ({ recipe }: Package): string =>
    key === 'version' ? (recipe.version?.value ?? '') : String(recipe.release);
  const [old, path, keyAt] = [valueIn(pkg), pathOf(pkg), pkg.recipe.given.get(key)];
  const bytes = contentIn(workspace, path);
  const root = parseYaml(pkg.recipe.at.origin);
  const node = root.kind === 'mapping' ? root.entries.get(key)?.value : undefined;
  const neighbour = pkg.recipe.given.get('version') ?? pkg.recipe.given.get('name') ?? pkg.at;
  const inRecipe = keyAt
    ? node?.kind === 'scalar' && replaceValue(bytes, node, value, key === 'version')
    : addBeside(bytes, neighbour, `${key}: ${value}`, 'below');
  const inVariables = definitionsFor(pkg, workspace).flatMap((definition) => {
    const separator = ['.', '_', '-'].find((one) => definition.value.includes(old.replaceAll('.', one)));
    const spelt =
      separator && definition.value.replace(old.replaceAll('.', separator), () => value.replaceAll('.', separator));
    return spelt
      ? [
          [
            definition.path,
            replaceValue(contentIn(workspace, definition.path), definition, spelt, key === 'version'),
          ] as const,
        ]
      : [];
  });
  for (const [file, content] of [[path, inRecipe] as const, ...inVariables]) {
    const edited = content && (await withEdits(workspace, new Map([[file, content]])));
    const result = edited && recipesOf(edited).get(keyOf(pkg));
    if (edited && result && valueIn(result) === value) return edited;
  }
  return refuse(
    'CannotUpdate',
    `this ${key} is computed, so it cannot be set to ${value}; nothing was written`,
    keyAt ?? pkg.at,
  );
}

/** Raises the release of one recipe. `packages` holds the recipe's package for each distribution. */
export async function raiseRelease(packages: readonly Package[], workspace: Workspace): Promise<PendingFiles> {
  let edited: EditedWorkspace = workspace;
  for (const pkg of packages) {
    const now = recipesOf(edited).get(keyOf(pkg)) as Package;
    if (now.recipe.release === pkg.recipe.release)
      edited = await withValue(edited, now, 'release', String(pkg.recipe.release + 1));
  }
  return edited.pending ?? new Map();
}

/**
 * Maps the commit of each git source that is pinned to the old version's tag to the commit of the new version's tag.
 */
async function newCommits(
  pkg: Package,
  old: string,
  version: string,
  servers: Servers,
  mustMove: boolean,
): Promise<Map<string, string>> {
  const commits = new Map<string, string>();
  const sources = gitSourcesOf(pkg);
  const main =
    sources.find(({ url }) => url.value === pkg.recipe.update?.git?.value) ?? (mustMove ? sources[0] : undefined);
  for (const source of sources) {
    const { url, commit } = source;
    const tags = await servers.refs(url.value);
    if (!commit || (source !== main && !formOfTags(tags, old, commit.value))) continue;
    const release = releasesOfTags(pkg, old, url.value, tags).find((one) => one.version === version);
    if (!release?.commit)
      refuse('CannotUpdate', `${withoutCredentials(url.value)} has no tag for ${version}; nothing was written`, url.at);
    commits.set(commit.value, release.commit);
  }
  return commits;
}

/**
 * Writes new commits into the recipes and variable files of the `moved` packages. It fails if the edit would also
 * change the commit of a package that keeps its version.
 */
async function withCommits(
  workspace: EditedWorkspace,
  moved: readonly Package[],
  commits: ReadonlyMap<string, string>,
): Promise<EditedWorkspace> {
  if (commits.size === 0) return workspace;
  const paths = new Set(
    moved.flatMap((pkg) => [pathOf(pkg), ...variableFilesOf(pkg, workspace).map(({ path }) => path)]),
  );
  const edits = [...paths]
    .map(
      (path) =>
        [
          path,
          replaceChecksums(contentIn(workspace, path), (hash) => commits.get(hash.toLowerCase()) ?? hash),
        ] as const,
    )
    .filter(([path, bytes]) => !isSameBytes(bytes, contentIn(workspace, path)));
  const edited = await withEdits(workspace, new Map(edits));
  const after = recipesOf(edited);
  for (const [key, pkg] of recipesOf(workspace)) {
    const isMoved = moved.some((one) => keyOf(one) === key);
    const now = gitSourcesOf(after.get(key) ?? pkg);
    for (const [index, { commit }] of gitSourcesOf(pkg).entries()) {
      const wanted = (isMoved && commits.get(commit?.value ?? '')) || commit?.value;
      const cause = isMoved
        ? `is computed, and should be ${wanted}`
        : `would change, though ${pkg.name} keeps its version`;
      if (now[index]?.commit?.value !== wanted)
        refuse('CannotUpdate', `this commit ${cause}; nothing was written`, commit);
    }
  }
  return edited;
}

function movedSources(before: Workspace, after: Workspace): Use[] {
  const addressOf = ({ owner, source }: Use): string => `${owner}\0${source.url.value}`;
  const known = new Set(viewOf(before)(before.catalogs).map(addressOf));
  return viewOf(before)(after.catalogs).filter((use) => !known.has(addressOf(use)));
}

async function withVersionVariable(
  workspace: EditedWorkspace,
  pkg: Package,
  version: string,
  variable?: string,
): Promise<EditedWorkspace> {
  const definition = versionVariableOf(pkg, workspace, variable);
  const bytes =
    replaceValue(contentIn(workspace, definition.path), definition, speltLike(definition.value, version)) ??
    refuse('CannotUpdate', 'this value is not written out; nothing was written', definition);
  return withEdits(workspace, new Map([[definition.path, bytes]]));
}

/**
 * Resets the releases of the `renewed` packages to 0. A release is left alone if another distribution shares it and
 * keeps its version, because the reset would be a downgrade for that distribution.
 */
async function withFirstReleases(workspace: EditedWorkspace, renewed: readonly Package[]): Promise<EditedWorkspace> {
  const [keys, paths] = [new Set(renewed.map(keyOf)), new Set(renewed.map(pathOf))];
  const kept = [...recipesOf(workspace).values()].filter((pkg) => paths.has(pathOf(pkg)) && !keys.has(keyOf(pkg)));
  let edited = workspace;
  for (const key of keys) {
    const now = recipesOf(edited).get(key) as Package;
    const reset = now.recipe.release > 0 ? await withValue(edited, now, 'release', '0') : edited;
    if (kept.every((pkg) => recipesOf(reset).get(keyOf(pkg))?.recipe.release === pkg.recipe.release)) edited = reset;
  }
  return edited;
}

/**
 * Sets the version of one recipe. `packages` holds the recipe's package for each distribution. It also updates the
 * release, the commits and the checksums of every package that shares the version.
 */
export async function bumpRecipe(
  packages: readonly [Package, ...Package[]],
  wanted: string,
  workspace: Workspace,
  servers: Servers,
  variable?: string,
): Promise<PendingFiles> {
  const [pkg] = packages;
  const isInKey = pkg.recipe.version !== undefined && !variable;
  const [old, version] = [currentVersion(pkg, workspace, variable), isInKey ? wanted : plainVersion(wanted)];
  if (old === version)
    refuse('CannotUpdate', `${pkg.name} is at ${version} already; to build it anew, pass --release`, pkg.at);
  let edited: EditedWorkspace = workspace;
  for (const key of packages.map(keyOf)) {
    const now = recipesOf(edited).get(key);
    if (!now || knownVersion(now, edited, variable) === version) continue;
    edited = await (isInKey
      ? withValue(edited, now, 'version', version)
      : withVersionVariable(edited, now, version, variable));
  }

  const before = recipesOf(workspace);
  const hasNewVersion = (one: Package): boolean =>
    one.recipe.version?.value !== before.get(keyOf(one))?.recipe.version?.value;
  const isBumped = (one: Package): boolean =>
    pathOf(one) === pathOf(pkg) &&
    knownVersion(one, edited, variable) !== knownVersion(before.get(keyOf(one)) ?? one, workspace, variable);
  const moved = [...recipesOf(edited).values()].filter((one) => isBumped(one) || hasNewVersion(one));
  const { only } = workspace;
  const other = only && moved.find(({ distribution }) => distribution.name !== only.name);
  if (other)
    refuse(
      'CannotUpdate',
      `${other.distribution.name} shares this version with ${only.name}, so nothing was written; leave out --distribution, or take the version from the "vars" of each distribution`,
      other.recipe.given.get('version') ?? other.at,
    );
  const downloaded = new Set(movedSources(workspace, edited).map((use) => keyOf(use.pkg)));
  const commits = new Map<string, string>();
  for (const one of moved) {
    const needsCommit = !downloaded.has(keyOf(one));
    const [first] = fileSourcesOf(one);
    if (
      needsCommit &&
      first &&
      gitSourcesOf(one).length === 0 &&
      (pathOf(one) === pathOf(pkg) || first.url.value.includes(old))
    )
      refuse(
        'CannotUpdate',
        `no address depends on the version, so ${version} would be built from the old sources; write $PKG_VERSION into it. Nothing was written`,
        first.url,
      );
    for (const [from, to] of await newCommits(one, old, version, servers, needsCommit)) commits.set(from, to);
  }
  edited = await withCommits(edited, moved, commits);
  edited = await withFirstReleases(edited, moved.filter(hasNewVersion));

  const sources = movedSources(workspace, edited).map(({ source }) => source);
  refuseFaults(catalogsOfAll(edited.catalogs));
  const checksums = await planEdits(edited, viewOf(workspace), await servers.checksums(sources));
  return new Map([...(edited.pending ?? []), ...checksums]);
}
