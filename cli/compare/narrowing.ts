// Speeds up a comparison by skipping the melange files that no edit can affect, and the steps of the files that are not
// edited.
import { native, type Platforms } from '../../recipes/format/platform';
import type { OutlineFinder } from '../../recipes/melange/catalog';
import { readLockFile } from '../../roots/lock/file';
import { isSameBytes, type Workspace } from '../workspace';
import { editsBetween } from './edits';
import { Reach } from './reach';

/** Two revisions of a tree. */
export interface Revisions {
  readonly before: Workspace;
  readonly now: Workspace;
  /** The packages that the edits can affect. If it is undefined, any package may differ. */
  readonly reach?: Reach;
}

const isSamePair = (a: Platforms, b: Platforms): boolean => a.build.id === b.build.id && a.target.id === b.target.id;

/**
 * Makes both revisions share one outline (the packages without their steps) of each unedited melange file, and finds
 * the packages that the edits can affect.
 */
export function narrowed(revisions: Revisions, asked: readonly Platforms[]): Revisions {
  // The packages in the root of a cross build are built natively.
  const pairs = asked
    .flatMap((pair) => [pair, native(pair.build), native(pair.target)])
    .filter((pair, index, all) => all.findIndex((other) => isSamePair(pair, other)) === index);
  const edits = editsBetween(revisions.before, revisions.now, pairs);
  if (!edits) return revisions;

  const outlines = new Map(edits.files.map((file) => [file.path, file.outlines]));
  const outlineOf: OutlineFinder = (path, pair) =>
    outlines.get(path)?.find(({ platforms }) => isSamePair(platforms, pair));
  const outlined = (one: Workspace): Workspace => ({ ...one, catalogs: one.catalogs.withOutlines(outlineOf) });
  const [before, now] = [outlined(revisions.before), outlined(revisions.now)];
  // A new lock file may change any root.
  if (before.lockFile !== now.lockFile && !isSameBytes(before.lockFile?.bytes, now.lockFile?.bytes))
    return { before, now };
  const ownPackages = [before, now].flatMap(({ catalogs }) =>
    pairs.flatMap((pair) => [...catalogs.for(pair).ownPackages.values()]),
  );
  return { before, now, reach: new Reach(edits, ownPackages, now.lockFile && readLockFile(now.lockFile)) };
}
