// Finds the files of APK repositories, and runs queries on their indexes.
import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { type Entry, fileNameOf, labelOf } from '../../lib/apk/entry';
import { INDEX_FILE } from '../../lib/apk/index-file';
import { Diagnostics, refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { PINS } from '../../lib/pins';
import type { Repository } from '../../recipes/format/apk';
import type { Distribution } from '../../recipes/format/distribution';
import { packageArchitecture, type Platform } from '../../recipes/format/platform';
import type { RootRequest } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import { withdrawnKeysOf } from '../../recipes/plan/withdrawn';
import { type FileFault, refuseFiles } from '../file-faults';
import { isAddress } from '../locations';
import { FetchFailure, type RemoteFile, type RepositoryReader } from '../reader';
import type { IndexFiles } from './index-files';
import type { Answers, Query } from './queries';

/** Repositories that are read together, and the keys that verify their indexes. */
export interface IndexSet {
  readonly repositories: readonly Repository[];
  readonly keyring: readonly LocatedString[];
  readonly allowUnsigned: boolean;
  readonly architecture: string;
  /** The location of the repository that the tree publishes to, which may be among `repositories`. */
  readonly own?: string;
  readonly withdrawn?: readonly string[];
}

/**
 * Loads the resolver on first use. It normally runs in the build step that reads the indexes. Without any repository
 * there is no such step, so this process resolves among the tree's own packages.
 */
const loadResolver = (): typeof import('./queries') => require('./queries') as typeof import('./queries');

/**
 * The published repository with its keys: the tree's own keys, and the keyring, which can still verify the index after
 * a key is replaced.
 */
export function publishedSetOf(distribution: Distribution, platform: Platform): IndexSet {
  const { apk } = distribution;
  return {
    repositories: apk?.published ? [{ location: apk.published.value, at: apk.published.at }] : [],
    keyring: [...(apk?.publicKey ?? []), ...(apk?.keyring ?? [])],
    allowUnsigned: apk?.allowUnsigned ?? false,
    architecture: packageArchitecture(platform),
    own: apk?.published?.value,
    withdrawn: withdrawnKeysOf(distribution, 'apk'),
  };
}

/** The distribution's repositories, without the one that the tree publishes to. */
export function upstreamSetOf(distribution: Distribution, platform: Platform): IndexSet {
  const { repositories = [], keyring = [] } = distribution.apk ?? {};
  const set = publishedSetOf(distribution, platform);
  return {
    ...set,
    repositories: repositories.filter(({ location }) => location !== set.own),
    keyring,
    withdrawn: undefined,
  };
}

export function indexSetOf({
  owner: { distribution },
  settings,
  platform,
  published,
}: Pick<RootRequest, 'owner' | 'settings' | 'platform' | 'published'>): IndexSet {
  const [{ apk }, whole] = [distribution, publishedSetOf(distribution, platform)];
  // An earlier published release can break a cycle, as when a compiler is built with its last release.
  const own = published?.exists ? whole : undefined;
  return {
    ...whole,
    repositories: [...(apk?.repositories ?? []), ...(settings?.repositories ?? []), ...(own?.repositories ?? [])],
    keyring: [...((own ?? apk)?.keyring ?? []), ...(settings?.keyring ?? [])],
  };
}

/** The indexes and keys of a set, each with the line that names it. */
export function filesOf({ repositories, keyring, architecture }: IndexSet): Record<FileFault['kind'], LocatedString[]> {
  const index = repositories.map(({ location, at }) => ({ value: `${location}/${architecture}/${INDEX_FILE}`, at }));
  return { index, key: [...keyring] };
}

/**
 * Builds the spec that describes a set to a program. `pathOf` maps a file to the path at which the program
 * finds the file.
 */
export function indexFilesOf(set: IndexSet, pathOf: (file: RemoteFile) => string): IndexFiles {
  const { index, key } = filesOf(set);
  return {
    indexes: index.map(({ value: location }, position) => {
      const repository = set.repositories[position];
      const isOwn = repository?.location === set.own || undefined;
      return { path: pathOf({ location, isLive: isOwn }), tag: repository?.tag, isOwn };
    }),
    withdrawn: set.withdrawn,
    keys: key.map(({ value }) => ({ path: pathOf({ location: value }), name: posix.basename(value) })),
    allowUnsigned: set.allowUnsigned,
    architecture: set.architecture,
  };
}

/** The location of a package's file. In an address, `?`, `#` and `%` are escaped, and `addressAt` escapes the rest. */
export function fileIn({ location, at }: Repository, architecture: string, entry: Entry): RepositoryFile {
  const name = isAddress(location) ? fileNameOf(entry).replace(/[?#%]/g, encodeURIComponent) : fileNameOf(entry);
  return { entry, at, format: 'apk', location: `${location}/${architecture}/${name}` };
}

/** Runs queries on a set. If it is certain that an index is missing, `ifMissing` may give the answers. */
export async function queryApks(
  set: IndexSet,
  queries: readonly Query[],
  reader: RepositoryReader,
  ifMissing?: (location: string) => Promise<Answers>,
): Promise<Answers> {
  if (set.repositories.length === 0) return loadResolver().answerQueries([], set.architecture, queries);
  const files = filesOf(set);
  const answer = await reader
    .run('answerApkQueries', '[apk] choose packages', (pathOf) => ({
      ...indexFilesOf(set, pathOf),
      queries,
    }))
    .catch((error: unknown) => {
      if (!(error instanceof FetchFailure)) throw error;
      const { file, message, isMissing } = error;
      const kind = files.index.some(({ value }) => value === file.location) ? 'index' : 'key';
      if (ifMissing && isMissing && kind === 'index') return ifMissing(file.location);
      const position = files[kind].findIndex(({ value }) => value === file.location);
      return refuseFiles([{ kind, position, message }], files);
    });
  return 'faults' in answer ? refuseFiles(answer.faults, files) : answer;
}

/**
 * The most packages that one step hashes. Each file is a separate mount, and each mount makes the container slower to
 * start.
 */
const MOST_HASHED_IN_A_STEP = 250;

export const pinKeyOf = ({ location, entry }: RepositoryFile): string => `${entry.checksum} ${encodeURI(location)}`;

/** Downloads packages, verifies them against their entries, and gives their SHA-256 by location. */
export async function hashesOfApks(
  files: readonly RepositoryFile[],
  reader: RepositoryReader,
): Promise<Map<string, string>> {
  const [hashes, diagnostics] = [new Map<string, string>(), new Diagnostics()];
  for (let start = 0; start < files.length; start += MOST_HASHED_IN_A_STEP) {
    const batch = files.slice(start, start + MOST_HASHED_IN_A_STEP).map((file) => ({ ...file, sha256: undefined }));
    const { values, faults } = await reader
      .run('hashApks', `[apk] verify ${batch.length} packages`, (pathOf, cacheFolder) => ({
        files: batch.map((packageFile) => {
          const [{ name, version, checksum }, { location }] = [packageFile.entry, packageFile];
          const pinKey = isAddress(location) ? pinKeyOf(packageFile) : undefined;
          return { name, version, checksum, pinKey, path: pathOf({ location, packageFile }) };
        }),
        pinsFolder: cacheFolder?.(PINS.cacheId),
        nonce: randomUUID(),
      }))
      .catch((error: unknown) => {
        const file = error instanceof FetchFailure && batch.find(({ location }) => location === error.file.location);
        if (!file) throw error;
        return refuse(
          'DownloadFailed',
          `cannot download ${labelOf(file.entry)} from ${file.location}: ${error.message}`,
          file.at,
        );
      });
    for (const [position, { entry, location, at }] of batch.entries()) {
      const fault = faults.find((one) => one.position === position);
      if (fault) diagnostics.error('BadPackage', `cannot use ${labelOf(entry)} from ${location}: ${fault.message}`, at);
      else hashes.set(location, values.shift() ?? '');
    }
  }
  diagnostics.throwErrors();
  return hashes;
}
