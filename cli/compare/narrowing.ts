// Speeds up a comparison by skipping the melange files that no edit can affect, and the steps of the files that are not
// edited.
import type { Package } from '../../recipes/expand/package';
import { native, type Platforms } from '../../recipes/format/platform';
import type { OutlineFinder } from '../../recipes/melange/catalog';
import { readLockFile } from '../../roots/lock/file';
import { isSameBytes, type Workspace } from '../workspace';
import { editsBetween } from './edits';
import { Reach } from './reach';
import { packingSettingsOf } from './settings';

/** Two revisions of a tree. */
export interface Revisions {
  readonly before: Workspace;
  readonly now: Workspace;
  /** The packages that the edits can affect. If it is undefined, any package may differ. */
  readonly reach?: Reach;
  /** The outlines in the working tree whose steps differ from those of the earlier revision. */
  readonly rebuilt?: ReadonlySet<Package>;
  readonly mayPackDifferently?: boolean;
}

const isSamePair = (a: Platforms, b: Platforms): boolean => a.build.id === b.build.id && a.target.id === b.target.id;

/**
 * Replaces each unedited melange file by its outline (the packages without their steps) in both revisions, and finds
 * the packages that the edits can affect.
 */
export function narrowed(revisions: Revisions, asked: readonly Platforms[], needsNoReasons?: boolean): Revisions {
  // The packages in the root of a cross build are built natively.
  const pairs = asked
    .flatMap((pair) => [pair, native(pair.build), native(pair.target)])
    .filter((pair, index, all) => all.findIndex((other) => isSamePair(pair, other)) === index);
  const edits = editsBetween(revisions, pairs, needsNoReasons);
  if (!edits) return revisions;

  const files = new Map(edits.files.map((file) => [file.path, file]));
  const outlined = (one: Workspace, key: 'outlines' | 'earlierOutlines'): Workspace => {
    const outlineOf: OutlineFinder = (path, pair) =>
      files.get(path)?.[key]?.find(({ platforms }) => isSamePair(platforms, pair));
    return { ...one, catalogs: one.catalogs.withOutlines(outlineOf) };
  };
  const [before, now] = [outlined(revisions.before, 'earlierOutlines'), outlined(revisions.now, 'outlines')];
  const rebuilt = new Set(edits.files.flatMap(({ isRebuilt, outlines = [] }) => (isRebuilt ? outlines : [])));
  if (!edits.sharesOutlines)
    return { before, now, rebuilt, mayPackDifferently: packingSettingsOf(before) !== packingSettingsOf(now) };
  // A new lock file may change any root.
  if (before.lockFile !== now.lockFile && !isSameBytes(before.lockFile?.bytes, now.lockFile?.bytes))
    return { before, now, rebuilt };
  const ownPackages = [before, now].flatMap(({ catalogs }) =>
    pairs.flatMap((pair) => [...catalogs.for(pair).ownPackages.values()]),
  );
  return { before, now, rebuilt, reach: new Reach(edits, ownPackages, now.lockFile && readLockFile(now.lockFile)) };
}
