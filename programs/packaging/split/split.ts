// Splits a build's result into packages. Each package starts with a copy of the whole result, from which the other
// packages' files are deleted. Unlike moving files, this keeps hard links and extended attributes.
import { execFileSync } from 'node:child_process';
import { linkSync, lstatSync, mkdirSync, readdirSync, renameSync, rmdirSync, symlinkSync, unlinkSync } from 'node:fs';
import { posix } from 'node:path';
import type { Claim } from '../../../recipes/format/packaging';
import { hasDebugInfo, separateDebugInfo } from '../elf/debug-info';
import { type FileEntry, inRoot, walk } from '../../../lib/io/files';
import { logAndSaveWarnings } from '../../warnings';
import { pathMatcher } from '../../../recipes/format/glob';
import { INFO_INDEX, OTHER_MAN_FOLDERS, PRESETS } from './presets';
import type { PackagingWarning, SplitSpec } from '../../../packaging/contract/specs';

type Subpackage = SplitSpec['subpackages'][number];

const has = (subpackage: Subpackage, ...presets: string[]): boolean =>
  subpackage.claims.some((claim) => 'preset' in claim && presets.includes(claim.preset));
const parentOf = (raw: Buffer): Buffer => raw.subarray(0, Math.max(0, raw.lastIndexOf('/')));

const asInLib = (entry: FileEntry): FileEntry => ({ ...entry, path: entry.path.replace(/^(usr\/)?lib64\//, '$1lib/') });

function testOf(claim: Claim, hasLib64 = false): (entry: FileEntry) => boolean {
  if ('preset' in claim) return (entry) => PRESETS[claim.preset](hasLib64 ? asInLib(entry) : entry);
  const matches = pathMatcher(posix.normalize(claim.pattern));
  return ({ path }) => matches(path);
}

export function split({ main, subpackages, hasLib64 }: SplitSpec, out: string): void {
  const entries = walk(main);
  const parents = new Set(entries.map(({ raw }) => parentOf(raw).toString('latin1')));
  const leaves = entries.filter(({ raw }) => !parents.has(raw.toString('latin1')));
  const owners = new Map<FileEntry, Subpackage>();
  const matched = new Set<Claim>();
  for (const subpackage of subpackages) {
    const free = leaves.filter((leaf) => !owners.has(leaf));
    for (const claim of subpackage.claims) {
      for (const leaf of free.filter(testOf(claim, hasLib64))) {
        owners.set(leaf, subpackage);
        matched.add(claim);
      }
    }
  }
  const rootOf = (leaf: FileEntry): string => owners.get(leaf)?.root ?? main;
  const isDropped = (leaf: FileEntry): boolean =>
    leaf.path === INFO_INDEX && owners.has(leaf) && has(owners.get(leaf) as Subpackage, 'infodir', 'alldocs');
  for (const root of [main, ...subpackages.map((subpackage) => subpackage.root)]) {
    remove(
      root,
      leaves.filter((leaf) => rootOf(leaf) !== root || isDropped(leaf)).map(({ raw }) => raw),
    );
  }
  for (const subpackage of subpackages.filter((one) => has(one, 'manpages', 'alldocs'))) {
    gatherManPages(
      subpackage.root,
      leaves.filter((leaf) => owners.get(leaf) === subpackage),
    );
  }
  const debug = subpackages.find((subpackage) => has(subpackage, 'debug'));
  if (
    debug &&
    splitDebugInfo(
      debug.root,
      leaves.filter((leaf) => !PRESETS.debug(leaf) && !isDropped(leaf) && !OTHER_MAN_FOLDERS.test(leaf.path)),
      rootOf,
    )
  ) {
    for (const claim of debug.claims) if ('preset' in claim && claim.preset === 'debug') matched.add(claim);
  }

  const warnings = subpackages
    .flatMap(({ name, claims }) => claims.map((claim) => ({ name, claim })))
    .flatMap(({ name, claim }, place): PackagingWarning[] => {
      const shown = 'preset' in claim ? `split: ${claim.preset}` : `the path ${JSON.stringify(claim.pattern)}`;
      return matched.has(claim) ? [] : [{ message: `${name}: ${shown} matches nothing`, place }];
    });
  logAndSaveWarnings(out, warnings);
}

function remove(root: string, paths: readonly Buffer[]): void {
  for (const raw of paths) (lstatSync(inRoot(root, raw)).isDirectory() ? rmdirSync : unlinkSync)(inRoot(root, raw));
  removeEmptiedParents(root, paths);
}

function removeEmptiedParents(root: string, paths: readonly Buffer[]): void {
  const folders = new Set<string>();
  for (const raw of paths)
    for (let folder = parentOf(raw); folder.length > 0; folder = parentOf(folder))
      folders.add(folder.toString('latin1'));
  for (const folder of [...folders].sort().reverse()) {
    const full = inRoot(root, Buffer.from(folder, 'latin1'));
    if (readdirSync(full).length === 0) rmdirSync(full);
  }
}

function gatherManPages(root: string, leaves: readonly FileEntry[]): void {
  const strays = leaves.filter(({ path, stat }) => OTHER_MAN_FOLDERS.test(posix.dirname(path)) && !stat.isDirectory());
  for (const { raw, path } of strays) {
    const target = inRoot(
      root,
      Buffer.from(raw.toString('latin1').replace(OTHER_MAN_FOLDERS, 'usr/share/man'), 'latin1'),
    );
    if (lstatSync(target, { throwIfNoEntry: false }))
      throw new Error(`${path} cannot move to usr/share/man, which has a page of that name`);
    mkdirSync(parentOf(target), { recursive: true });
    renameSync(inRoot(root, raw), target);
  }
  removeEmptiedParents(
    root,
    strays.map(({ raw }) => raw),
  );
}

/** Moves the debug data of each file into the debug package. Returns whether any file had some. */
function splitDebugInfo(debugRoot: string, leaves: readonly FileEntry[], rootOf: (leaf: FileEntry) => string): boolean {
  const done = new Map<string, Buffer>();
  for (const leaf of leaves.filter(({ stat }) => stat.isFile())) {
    const root = rootOf(leaf);
    const [file, identity] = [inRoot(root, leaf.raw), `${root} ${leaf.stat.ino}`];
    const twin = done.get(identity);
    if (twin) {
      unlinkSync(file);
      linkSync(twin, file);
    } else if (hasDebugInfo(file)) {
      const debugFile = inRoot(
        debugRoot,
        Buffer.concat([Buffer.from('usr/lib/debug/'), leaf.raw, Buffer.from('.debug')]),
      );
      const [stripped, original] = [`${root}/.pkgsmith-stripped`, `${root}/.pkgsmith-original`];
      mkdirSync(parentOf(debugFile), { recursive: true });
      separateDebugInfo(file, debugFile, stripped, debugFile.subarray(debugFile.lastIndexOf('/') + 1));
      // cp gets a symlink to the file, because Node passes arguments as UTF-8 and the file's path may not be.
      symlinkSync(file, original);
      execFileSync('cp', [
        '--dereference',
        '--attributes-only',
        '--preserve=mode,timestamps,xattr',
        original,
        stripped,
      ]);
      unlinkSync(original);
      renameSync(stripped, file);
      done.set(identity, file);
    }
  }
  return done.size > 0;
}
