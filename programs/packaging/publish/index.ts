// Writes the index of the new and the published packages, and the files that keep track of the repository.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  formatFileList,
  isDeletable,
  parseFileList,
  UNLISTED_FILE,
  UNSIGNED_FILE,
} from '../../../lib/publish/file-lists';
import { filesOfEntry } from '../../../lib/publish/history';
import type { IndexRecord } from '../../../lib/publish/records';
import { retained } from '../../../lib/publish/retention';
import { withdrawnAmong } from '../../../lib/publish/withdrawn';
import type { IndexSpec } from '../../../packaging/contract/publishing';
import { readPublishedRecords, RECORD_RULES } from '../../../roots/published-records';
import { logAndSaveWarnings } from '../../warnings';
import { keepEarlierOutput } from './apk-files';
import { joinRecords, readFreshRecords } from './fresh-records';
import { earlierHashedPaths, INDEX_WRITERS } from './index-files';
import { warningsOfIndex } from './index-warnings';

/** The architectures of the build, and those that only the published index has. */
function architecturesOf({ format, fresh, earlier }: IndexSpec, before: readonly IndexRecord[]): string[] {
  const published = earlier?.architectures ?? before.flatMap(({ entry }) => entry.architecture ?? []);
  const all = new Set([...fresh.map(({ architecture }) => architecture), ...published]);
  return [...all].filter((architecture) => architecture !== RECORD_RULES[format].noarch).sort();
}

/**
 * The date of the new index. It does not go back, because apt ignores a Release file that is older than the one it has.
 * It is never in the future, because apt refuses such a file. Going back from a published date in the future is safe,
 * because no client has accepted that file.
 */
function dateOf({ time, earlier }: IndexSpec, newestPackage: number): number {
  return Math.min(Math.floor(Date.now() / 1000), Math.max(time ?? newestPackage, earlier?.date ?? 0));
}

/** The name of a package's file has no epoch, so two releases that differ only in their epochs would share one file. */
function checkPathsAreFree(published: readonly IndexRecord[], fresh: readonly IndexRecord[]): void {
  const versions = new Map(published.map(({ path, entry }) => [path, entry.version]));
  for (const { path, entry } of fresh) {
    const version = versions.get(path) ?? entry.version;
    if (version !== entry.version)
      throw new Error(
        `${entry.name} ${entry.version} would overwrite ${path}, which is the published ${version}; raise the release together with the epoch`,
      );
  }
}

export async function index(spec: IndexSpec, out: string): Promise<void> {
  const { format, folder, published, earlierOutput, keepReleases, history } = spec;
  const fresh = readFreshRecords(spec);
  const before = published ? await readPublishedRecords(published) : [];
  checkPathsAreFree(before, fresh.records);
  const kept = earlierOutput ? keepEarlierOutput(earlierOutput, fresh.records, folder, out) : [];
  const [isWithdrawn, architectures] = [withdrawnAmong(spec.withdrawn), architecturesOf(spec, before)];
  const offered = joinRecords(before, kept, fresh.records).filter(({ entry }) => !isWithdrawn(entry));
  const after = keepReleases
    ? retained(offered, { count: keepReleases, current: spec.recipes, architectures }, RECORD_RULES[format])
    : offered;

  const isNewGeneration = history !== undefined && fresh.records.length > 0;
  const generation = (spec.earlier?.generation ?? 0) + Number(isNewGeneration);
  const date = dateOf(spec, fresh.time);
  const files = await INDEX_WRITERS[format]({ records: after, architectures, date, generation }, spec);
  if (isNewGeneration) {
    const releases = fresh.records.map(({ entry: { name, version }, path }) => ({ name, version, path }));
    for (const [path, text] of filesOfEntry(generation, { releases, fileTime: history.fileTime }))
      files.set(`${history.folder}/${path}`, text);
  }

  // The list is carried from build to build, because the user may delete its files much later. A file leaves the list if an
  // index names it again, as happens to an index file when a withdrawal restores its earlier content.
  const unlistedBefore = spec.unlisted ? parseFileList(readFileSync(spec.unlisted, 'utf8')) : [];
  const inUse = new Set([...after.map(({ path }) => path), ...files.keys()]);
  const unlisted = [
    ...unlistedBefore,
    ...[...before, ...kept].map(({ path }) => path),
    ...earlierHashedPaths(spec),
  ].filter((path) => !inUse.has(path) && isDeletable(path));
  if (unlisted.length + unlistedBefore.length > 0) files.set(`${folder}/${UNLISTED_FILE}`, formatFileList(unlisted));
  if (spec.leavesUnsigned)
    files.set(`${folder}/${UNSIGNED_FILE}`, formatFileList(fresh.records.map(({ path }) => path)));

  for (const [path, content] of files) {
    mkdirSync(dirname(join(out, path)), { recursive: true });
    writeFileSync(join(out, path), content);
  }
  logAndSaveWarnings(spec.warnings, warningsOfIndex(spec, { before, after, architectures, unlistedBefore }));
}
