// Writes the recipe of `init --from`.
import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { stringify } from 'yaml';
import { compareDebVersions } from '../../lib/deb/version';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { atFirstThatWorks } from '../../lib/net/fallback';
import { addressesOfIndex } from '../../lib/net/mirrors';
import type { Distribution } from '../../recipes/format/distribution';
import { FORMAT_NAMES, type FormatName } from '../../recipes/format/format-names';
import { isHttpAddress } from '../../recipes/format/source';
import { RECIPE_FILE } from '../../recipes/load/tree';
import { catalogsOfAll } from '../distributions';
import type { Contents } from './contents';
import { type DirectReader, withRepositories } from '../repositories';
import type { Workspace } from '../workspace';
import { Available } from './available';
import { findBuildSystem } from './build-system';
import { projectInArchive } from './from-archive';
import { projectInFolder } from './from-folder';
import { SAFE_NAME } from './identity';
import { findMetadata } from './metadata';
import { findServices } from './services';
import type { BuildSystem } from './systems/system';

export interface ProjectFlags {
  readonly from: string;
  readonly name?: string;
  readonly base?: string;
}

export interface NewRecipe {
  readonly name: string;
  /** The recipe and the files beside it, by their paths in the tree. */
  readonly files: Readonly<Record<string, string>>;
  readonly notes: readonly string[];
}

/**
 * Maps each package format to the tree's first distribution of that format. A tree without repositories builds on
 * Alpine's image, which gets the key `alpine`.
 */
function rootsOf(distributions: readonly [Distribution, ...Distribution[]]): Map<FormatName | 'alpine', Distribution> {
  const [first] = distributions;
  if (first.format)
    return new Map(
      FORMAT_NAMES.flatMap((name) =>
        distributions
          .filter(({ format }) => format === name)
          .slice(0, 1)
          .map((one) => [name, one]),
      ),
    );
  return new Map([[first.apk?.repositories.length ? 'apk' : first.deb?.repositories.length ? 'deb' : 'alpine', first]]);
}

/** Makes the project's missing lock files, and finds the packages for `install` in each kind of root. */
async function completed(
  found: BuildSystem,
  roots: ReturnType<typeof rootsOf>,
  { platforms, catalogs }: Workspace,
  reader: DirectReader,
): Promise<{ system: BuildSystem; install: [FormatName | 'alpine', string[]][]; notes: string[] }> {
  const available = new Map(Array.from(roots, ([kind, one]) => [kind, new Available(one, platforms.target, reader)]));
  const versionOf = async (name: string): Promise<string | undefined> => available.get('deb')?.versionOf(name);
  const get = (url: string, accept?: string): Promise<Buffer> =>
    atFirstThatWorks(addressesOfIndex(url, catalogs.distribution.mirrors), async (address) =>
      (await reader.http()).get(address, { accept }, ({ content }) => buffer(content)),
    );
  const notes: string[] = [];
  const locked = await found
    .lock?.({ get, versionOf })
    .catch(({ message }: Error) => void notes.push(`the dependencies cannot be locked: ${message}`));
  const system = { ...found, ...locked };
  const { tools, moreTools, libraries = [], oldestCompiler: [compiler, oldest = ''] = [] } = system;
  const version = compiler && (await versionOf(compiler));
  // The version of Debian's golang-go has only a major and a minor number, so the patch number cannot be compared.
  if (version && compareDebVersions(version, oldest.split('.').slice(0, 2).join('.')) < 0)
    notes.push(
      `the project needs ${compiler} ${oldest}, and the repositories have ${version}; take it from a newer distribution, an image or a package of the tree`,
    );

  const install: [FormatName | 'alpine', string[]][] = [];
  for (const [kind, repositories] of available) {
    const isListed = kind === 'deb' || (kind === 'apk' && roots.get(kind)?.apk?.repositories.length);
    const packages = !isListed
      ? []
      : await (kind === 'deb' ? repositories.debsFor(libraries) : repositories.apksFor(libraries));
    if (!isListed && libraries.length > 0)
      notes.push(
        `the build looks for these libraries, so add the packages of those that you want to "install": ${libraries.map(([name]) => name).join(', ')}`,
      );
    const own = [
      ...(kind === 'apk' ? ['busybox', ...tools] : []),
      ...(moreTools?.[kind === 'alpine' ? 'apk' : kind] ?? []),
    ];
    install.push([kind, [...new Set([...own, ...(packages.length > 0 ? ['pkgconf'] : []), ...packages])]]);
    notes.push(...repositories.notes);
  }
  return { system, install, notes: [...(system.notes ?? []), ...new Set(notes)] };
}

function rootKeysOf(
  install: readonly [FormatName | 'alpine', string[]][],
  { runtime }: BuildSystem,
  { catalogs }: Workspace,
): object {
  const lists = install.filter(([, { length }]) => length > 0);
  const needed = install.flatMap(([kind]) =>
    runtime && kind !== 'alpine' ? { [kind]: runtime[kind], runtime: true } : [],
  );
  const dependencies = needed.length > 0 ? needed : undefined;
  if (catalogs.distribution.format)
    return { install: lists.length > 0 ? Object.fromEntries(lists) : undefined, dependencies };
  return { variant: install[0]?.[0], install: lists[0]?.[1], dependencies };
}

/** An archive that git has made has an empty folder, or none, for each submodule. */
function submoduleNotes({ paths, texts }: Contents): string[] {
  const folders = Array.from((texts.get('.gitmodules') ?? '').matchAll(/^\s*path *= *(.+)/gm), ([, path = '']) => path);
  const empty = folders.filter((folder) => ![...paths].some((path) => path.startsWith(`${folder}/`)));
  return empty.map(
    (folder) =>
      `the submodule ${folder} has no files here; if the build needs it, take the project's release archive, or add a source for it`,
  );
}

const NO_LICENSE = 'no well-known licence was found, so add "license" to the recipe';
const VERSION_MARK = 'PKGSMITH-VERSION-TEMPLATE';

export async function recipeFor({ from, name: given, base }: ProjectFlags, workspace: Workspace): Promise<NewRecipe> {
  const { catalogs, platforms, files } = workspace;
  const isFolder = !isHttpAddress(from) && statSync(from, { throwIfNoEntry: false })?.isDirectory();
  if (!isFolder && !isHttpAddress(from))
    refuse('BadOption', `--from ${quoted(from)} is neither a folder nor an HTTP or HTTPS address`);
  if (given !== undefined && !SAFE_NAME.test(given))
    refuse('BadOption', `--name ${quoted(given)} must be letters and digits, with + . _ or - after the first`);
  const project = await (isFolder
    ? projectInFolder(from, files.root, catalogs.tree.pkgfile?.templates)
    : projectInArchive(from, catalogs.distribution.mirrors));
  const name = given ?? project.name ?? refuse('BadOption', 'the project does not say its name; give one with --name');
  const [other] = catalogsOfAll(catalogs).flatMap((one) => one.for(platforms).get(name) ?? []);
  if (other) refuse('DuplicateName', `the tree has a package ${quoted(name)} already; give another --name`, other.at);

  const { contents, versionTemplate } = project;
  const found = findBuildSystem(contents);
  // A project's own programs may link to its own library.
  const libraries = found.libraries?.filter((names) => ![name, `lib${name}`].some((own) => names.includes(own)));
  const roots = base ? new Map<never, never>() : rootsOf(catalogs.distributions);
  const {
    system,
    install: needed,
    notes,
  } = await withRepositories(workspace, (reader) => completed({ ...found, libraries }, roots, workspace, reader));
  // A build tool such as scdoc uses the copy that it has just built, so its recipe must not install that tool.
  const install = needed.map(([kind, names]): (typeof needed)[number] => [kind, names.filter((one) => one !== name)]);
  const [services, metadata] = [findServices(name, contents.texts), findMetadata(contents)];
  const recipe = {
    name,
    version: versionTemplate ? VERSION_MARK : project.version,
    ...metadata,
    ...(base ? { variant: 'scratch', dependencies: [{ image: base }] } : rootKeysOf(install, system, workspace)),
    steps: [{ sources: [project.sourceFor(system, name)] }, ...system.steps, ...services.steps],
    finalize: [{ from: '/rootfs' }],
    scan: system.prebuilt && { prebuilt: system.prebuilt },
    ...services.keys,
  };
  // A recipe is a template, so the project's own text must not have two braces in a row.
  const text = stringify(recipe, { lineWidth: 0, aliasDuplicateObjects: false })
    .replace(/\{(?=\{)/g, '{ ')
    .replace(VERSION_MARK, `"${versionTemplate}"`);
  const beside = Object.entries({ [RECIPE_FILE]: text, ...system.files });
  return {
    name,
    files: Object.fromEntries(beside.map(([file, content]) => [posix.join(project.folder, name, file), content])),
    notes: [
      ...notes,
      ...services.notes,
      ...project.notes,
      ...submoduleNotes(contents),
      ...(metadata.license ? [] : [NO_LICENSE]),
    ],
  };
}
