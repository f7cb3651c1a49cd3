// The two steps that make NAME/image from a root: the lower layers, and the top layer.
import { chmodSync, chownSync, existsSync, lutimesSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RootPaths } from '../../lib/apk/install/root-paths';
import { type FileEntry, readJson, toJson, walk } from '../../lib/io/files';
import type { PackagingWarning } from '../../packaging/contract/specs';
import { ERRORS_FILE, placeOfSetting, type SmallImageSpecs } from '../../roots/small-image/specs';
import { libraryFoldersOf, writeLoaderCache } from '../root/loader-cache';
import { RootFiles } from '../root/root-files';
import { rowsOf } from '../root/setup';
import { logAndSaveWarnings } from '../warnings';
import { NeedFollower } from './needs';
import { FOR_SCANNERS, isGlibc, Selection } from './selection';
import { copyEntries, isUnchanged, resetFolderTimes, withFolders, writeFiles } from './write';

type TopSpec = SmallImageSpecs['top'];

const MOST_ERRORS = 20;

/** Returns a predicate that tells whether a path from a package's file list is among the `kept` files. */
function listedAmong(kept: Iterable<FileEntry>, selection: Selection): (listed: string) => boolean {
  const all = new Set(kept);
  return (listed) => all.has(selection.entryAt(listed) as FileEntry);
}

function recordsOf(names: Iterable<string>, kept: Iterable<FileEntry>, selection: Selection): Map<string, Buffer> {
  const isKept = listedAmong(kept, selection);
  const listed = [...names].filter((name) => !selection.spec.fromTree.includes(name));
  return new Map(listed.flatMap((name) => [...selection.database.filesOfPackage(name, isKept)]));
}

function layers(spec: SmallImageSpecs['layers'], out: string): void {
  const selection = new Selection(spec);
  const kept = new Set<FileEntry>();
  for (const { packages, folder } of spec.groups) {
    const entries = withFolders(
      packages.flatMap((name) => selection.ofPackage(name)),
      selection,
    );
    for (const entry of entries) kept.add(entry);
    copyEntries(entries, selection, folder);
    writeFiles(recordsOf(packages, entries, selection), folder);
    resetFolderTimes(folder);
  }
  copyEntries(
    withFolders(
      selection.ofSystem(kept).filter((entry) => !kept.has(entry)),
      selection,
    ),
    selection,
    out,
  );
  resetFolderTimes(out);
}

/** Warns of the settings that have no effect, which are usually mistyped. */
function idleSettings(spec: TopSpec, selection: Selection): PackagingWarning[] {
  const paths = [...selection.root.entries.keys()];
  const idle = (setting: 'drop' | 'keep', matchers: Selection['dropMatchers']): PackagingWarning[] =>
    matchers.flatMap((matcher, index) =>
      paths.some((path) => Selection.matches(matcher, path))
        ? []
        : {
            message: `${setting}: ${spec[setting][index]} matches no file`,
            place: placeOfSetting(spec, setting, index),
          },
    );
  const unknown = spec.without.flatMap((name, index) => {
    const cause = !selection.database.paths.has(name)
      ? 'no package needs'
      : spec.packages.includes(name) && 'the recipe also asks for';
    return cause ? { message: `without: ${cause} ${name}`, place: placeOfSetting(spec, 'without', index) } : [];
  });
  const ignored = selection.dropMatchers.flatMap((matcher, index) => {
    const path = paths.find((one) => FOR_SCANNERS.test(one) && Selection.matches(matcher, one));
    return path
      ? { message: `drop: /${path} stays, because scanners need it`, place: placeOfSetting(spec, 'drop', index) }
      : [];
  });
  return [...ignored, ...idle('drop', selection.dropMatchers), ...idle('keep', selection.keepMatchers), ...unknown];
}

function unknownAccounts(spec: TopSpec, image: RootFiles): PackagingWarning[] {
  const [user, group] = spec.user?.split(':') ?? [];
  return (['passwd', 'group'] as const).flatMap((file) => {
    const name = file === 'passwd' ? user : group;
    const isKnown = !name || /^\d+$/.test(name) || rowsOf(image, file).some(([own]) => own === name);
    const message = `the image's /etc/${file} has no ${name}; declare it under "${file === 'passwd' ? 'users' : 'groups'}", or give a number`;
    return isKnown ? [] : { message, place: placeOfSetting(spec, 'user') };
  });
}

/** Makes the volumes and the working directory that the image lacks, and gives them to the image's user. */
function makeUserFolders({ user = '0', volumes, workdir }: TopSpec, image: RootFiles): void {
  const recordOf = (file: 'passwd' | 'group', name: string): string[] | undefined =>
    rowsOf(image, file).find(([own, , id]) => own === name || id === name);
  const [name = '', group] = user.split(':');
  const [, , uid = name, ownGid = '0'] = recordOf('passwd', name) ?? [];
  const gid = group === undefined ? ownGid : (recordOf('group', group)?.[2] ?? group);
  for (const path of [...volumes, workdir].filter((one) => !image.find(one)).sort())
    chownSync(image.folder(path), Number(uid) || 0, Number(gid) || 0);
}

/**
 * Adds, replaces and deletes files in `out`, which starts as the merged lower layers, until it has just the root's
 * `entries`. The paths in `more` belong to generated files, and are not deleted.
 */
function bringUpToDate(
  entries: readonly FileEntry[],
  more: readonly string[],
  selection: Selection,
  out: string,
): void {
  const [wanted, lower] = [
    new Map(entries.map((entry) => [entry.path, entry])),
    new Map(walk(out).map((entry) => [entry.path, entry])),
  ];
  const changed = entries.filter((entry) => !isUnchanged(entry, lower.get(entry.path), selection));
  for (const { path, full, stat } of lower.values()) {
    const isGenerated = more.some((other) => `${other}/`.startsWith(`${path}/`));
    const isOfOtherType = wanted.get(path)?.stat.isDirectory() !== stat.isDirectory();
    if (!isGenerated && isOfOtherType) rmSync(full, { recursive: true, force: true });
  }
  copyEntries(changed, selection, out);
}

function top(spec: TopSpec, out: string): void {
  const selection = new Selection(spec);
  const [root, image] = [spec.root, out].map((path) => new RootFiles(path, new RootPaths(path))) as [
    RootFiles,
    RootFiles,
  ];
  const folders = libraryFoldersOf(root);
  const { kept, packages, errors } = new NeedFollower(selection, spec, [...folders, '/usr/local/lib']);
  const entries = withFolders([...kept, ...selection.ofSystem(kept)], selection);
  const generated = new Map([
    ...recordsOf(packages, entries, selection),
    ...selection.database.filesOfImage([...packages], spec.fromTree, listedAmong(entries, selection)),
  ]);
  const warnings = idleSettings(spec, selection);
  if (!root.find('etc/os-release') && !root.find('usr/lib/os-release')) {
    generated.set('etc/os-release', Buffer.from(`ID=${spec.fallbackId.toLowerCase()}\n`));
    const message =
      'no package has /etc/os-release, so scanners cannot tell the system; add one such as alpine-release to "image.packages"';
    warnings.push({ message, place: 0 });
  }
  bringUpToDate(entries, [...generated.keys()], selection, out);
  writeFiles(generated, out);
  if (!existsSync(join(out, 'tmp'))) {
    mkdirSync(join(out, 'tmp'));
    chmodSync(join(out, 'tmp'), 0o1777);
  }
  makeUserFolders(spec, image);
  // Only glibc's loader reads the cache.
  if (entries.some(isGlibc)) writeLoaderCache(image, spec.architecture, folders);
  for (const path of image.written) lutimesSync(path, 0, 0);
  resetFolderTimes(out);

  errors.push(...unknownAccounts(spec, image));
  logAndSaveWarnings(spec.report, warnings);
  writeFileSync(join(spec.report, ERRORS_FILE), toJson(errors.slice(0, MOST_ERRORS)));
  if (errors.length > 0 && !spec.onlyReports) throw new Error(errors.map(({ message }) => message).join('\n'));
}

export function runSmallImageStep(name: string, specPath: string, out: string): void {
  ({ layers, top })[name as keyof SmallImageSpecs](readJson<never>(specPath), out);
}
