// Finds the files of Debian's repositories, and runs queries on their indexes.
import { posix } from 'node:path';
import type { DebEntry } from '../../lib/deb/packages';
import { guessRelease, type IndexFile } from '../../lib/deb/release';
import { type Diagnostic, refuse } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place } from '../../lib/diagnostics/place';
import { withEncodedSigns, withoutCredentials } from '../../lib/net/address';
import { type DebSource, keysOf, sourcesFor } from '../../recipes/format/deb';
import type { RepositoryFile } from '../../recipes/plan/published';
import { isAddress, locationIn, packageLocationIn } from '../locations';
import { type RepositoryReader, FetchFailure, type RemoteFile } from '../reader';
import { refuseFiles } from '../file-faults';
import type { DebAnswer, DebQuery, VerifiedRelease } from './answers';

/** Repositories that are read together, and the keys that verify their Release files. */
export interface DebSet {
  readonly sources: readonly (DebSource & {
    /** Whether the repository may be missing, or lack the architecture. */ readonly mayLack?: boolean;
    /** Whether this is the repository that the tree publishes to. */
    readonly isOwn?: boolean;
  })[];
  readonly keyring: readonly LocatedString[];
  readonly allowUnsigned: boolean;
  readonly architecture: string;
  readonly withdrawn?: readonly string[];
}

/** The ways in which a repository can be signed, in the order in which they are tried. */
const SIGNINGS = [['InRelease'], ['Release', 'Release.gpg'], ['Release']] as const;

/**
 * Returns an error message if a Release file, its signature or its key has expired. The dates are compared with the
 * clock here, because the result of the verification may be cached.
 */
export function expiryOf({
  validUntil = Infinity,
  keysExpire = Infinity,
}: Partial<VerifiedRelease>): string | undefined {
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  if (keysExpire < Date.now()) return `the key that signed it, or the signature, has expired on ${day(keysExpire)}`;
  return validUntil < Date.now() ? `it has expired on ${day(validUntil)}, so the mirror may be stale` : undefined;
}

export interface OpenSource {
  readonly source: DebSet['sources'][number];
  readonly release: VerifiedRelease;
}

/** The folder of the Release file, ready to be requested. A suite's name may have a `+` or a `~`. */
const folderOf = ({ folder }: DebSource): string => (isAddress(folder) ? withEncodedSigns(folder) : folder);

/** The warnings for a suite alias and for skipped indexes. apt also accepts such a repository with a warning. */
function warningsOf({ source: { folder, suite, at }, release: { trueName, skipped } }: OpenSource): Diagnostic[] {
  const warnings: Diagnostic[] = [];
  if (trueName)
    warnings.push({
      code: 'SuiteAlias',
      message: `${withoutCredentials(folder)} is the suite ${trueName}, so ${suite} is taken for an alias of that`,
      at,
    });
  if (skipped)
    warnings.push({
      code: 'IgnoredFile',
      message: `an index of ${withoutCredentials(folder)} is skipped, because ${skipped}`,
      at,
    });
  return warnings;
}

/**
 * Verifies the Release file of each repository for the set's architecture. A repository with `mayLack` is left out if
 * it does not exist.
 */
export async function openSources(
  { sources: lines, keyring, allowUnsigned, architecture }: DebSet,
  reader: RepositoryReader,
): Promise<OpenSource[]> {
  const sources = sourcesFor(lines, architecture);
  if (lines[0] && sources.length === 0) {
    const message = `no repository is read for ${architecture}, because the option "arch" of each leaves it out`;
    await reader.warn({ code: 'IgnoredFile', message, at: lines[0].at });
  }
  const namedKeys = sources
    .flatMap(keysOf)
    .filter((key, position, all) => all.findIndex(({ value }) => value === key.value) === position);
  const positionOfKey = (key: LocatedString): number => namedKeys.findIndex(({ value }) => value === key.value);
  const signings = new Map(sources.map((source) => [source, 0]));
  const filesOf = (source: DebSet['sources'][number]): string[] =>
    (SIGNINGS[signings.get(source) ?? 0] ?? []).map((name) => `${folderOf(source)}/${name}`);
  for (;;) {
    const signed = sources.filter((source) => filesOf(source).length > 0);
    const files = {
      index: signed.map((source) => ({ value: filesOf(source)[0] ?? '', at: source.at })),
      key: [...keyring, ...namedKeys],
    };
    try {
      const { values, faults } = await reader.run('verifyReleases', '[deb] verify repositories', (pathOf) => ({
        keys: keyring.map(({ value: location }) => pathOf({ location })),
        namedKeys: namedKeys.length > 0 ? namedKeys.map(({ value: location }) => pathOf({ location })) : undefined,
        allowUnsigned,
        releases: signed.map((source) => {
          const [path = '', beside] = filesOf(source).map((location) => pathOf({ location, isLive: source.isOwn }));
          const { suite, components, mayLack, ignoresValidUntil } = source;
          const signedBy = source.signedBy && { ...source.signedBy, keys: keysOf(source).map(positionOfKey) };
          const signature =
            beside !== undefined ? { path: beside } : signings.get(source) === 0 ? ('inside' as const) : undefined;
          return { path, signature, suite, components, architecture, mayLack, signedBy, ignoresValidUntil };
        }),
      }));
      const expired = values.flatMap((release, position) =>
        expiryOf(release) ? { kind: 'index' as const, position, message: expiryOf(release) ?? '' } : [],
      );
      if (faults.length + expired.length > 0) refuseFiles(faults.length > 0 ? faults : expired, files);
      const opened = sources.flatMap((source): OpenSource[] => {
        const release = values[signed.indexOf(source)];
        if (release) return [{ source, release }];
        return source.mayLack ? [] : [{ source, release: guessRelease({ ...source, architecture }) }];
      });
      for (const warning of opened.flatMap(warningsOf)) await reader.warn(warning);
      return opened;
    } catch (error) {
      if (!(error instanceof FetchFailure)) throw error;
      const { location } = error.file;
      const failed = signed.filter((source) => filesOf(source).includes(location));
      if (failed.length === 0)
        refuseFiles(
          [{ kind: 'key', position: files.key.findIndex(({ value }) => value === location), message: error.message }],
          files,
        );
      for (const source of failed) {
        const next = location.endsWith('/Release') ? SIGNINGS.length : (signings.get(source) ?? 0) + 1;
        const mayGoOn = next < SIGNINGS.length || source.mayLack || (allowUnsigned && !source.signedBy);
        if (!error.isMissing || !mayGoOn)
          refuse(
            'BadRepository',
            `cannot use the repository ${source.folder}: ${error.isMissing ? 'it has neither InRelease nor Release' : error.message}`,
            source.at,
          );
        signings.set(source, next);
      }
    }
  }
}

type IndexPlace = RemoteFile & Pick<IndexFile, 'sha512'>;

/** The locations to try for an index, in order of preference. */
function placesOf({ source, release }: OpenSource, forms: readonly IndexFile[]): IndexPlace[] {
  const at = (path: string, { sha256, sha512 }: IndexFile): IndexPlace => ({
    location: locationIn(folderOf(source), path),
    sha256,
    sha512,
    isLive: source.isOwn,
  });
  const places = forms.flatMap((form) => {
    const hashes = release.isByHash && isAddress(source.location) ? { SHA256: form.sha256, SHA512: form.sha512 } : {};
    const byHash = Object.entries(hashes).flatMap(([name, hash]) =>
      hash ? posix.join(posix.dirname(form.path), `by-hash/${name}/${hash}`) : [],
    );
    return [...byHash, form.path].map((path) => at(path, form));
  });
  // A server may label Packages.gz with `Content-Encoding: gzip`, and the file then arrives unpacked.
  const [gzipped, plain] = [/\.gz$/, /Packages$/].map((ending) => forms.find(({ path }) => ending.test(path)));
  return gzipped && plain && (plain.sha256 ?? plain.sha512) ? [...places, at(gzipped.path, plain)] : places;
}

function fileOf(entry: DebEntry, source: DebSource): RepositoryFile {
  const { filename = '', ...kept } = entry;
  const path = posix.normalize(filename);
  const fault = !/^([\da-f]{64}){1,2}$/.test(entry.checksum)
    ? 'has no SHA-256 or SHA-512'
    : /^(\/|\.\.?(\/|$))|\p{Cc}/u.test(path)
      ? 'has no file inside the repository'
      : undefined;
  if (fault)
    refuse(
      'BadRepository',
      `cannot use the repository ${source.folder}: its package ${entry.name} ${entry.version} ${fault}`,
      source.at,
    );
  return debFile(kept, packageLocationIn(source.location, path), source.at);
}

/** The most packages that one step hashes, because each file is a separate mount of the step. */
const MOST_HASHED_IN_A_STEP = 250;

/**
 * Downloads and verifies each package whose index has only a SHA-512, and returns the SHA-256 of each. BuildKit, the
 * lock file and source stores all identify a package by its SHA-256.
 */
async function learnSha256(
  files: readonly RepositoryFile[],
  reader: RepositoryReader,
): Promise<Map<RepositoryFile, string>> {
  const open = files.filter(({ entry }) => entry.checksum.length === 128);
  const hashes = new Map<RepositoryFile, string>();
  const locationOf = (file: RepositoryFile): string =>
    isAddress(file.location) ? withEncodedSigns(file.location) : file.location;
  const refuseFile = (file: RepositoryFile | undefined, cause: string): never =>
    refuse(
      'BadPackage',
      `cannot use ${file?.entry.name} ${file?.entry.version} from ${file?.location}: ${cause}`,
      file?.at,
    );
  while (open.length > 0) {
    const batch = open.splice(0, MOST_HASHED_IN_A_STEP);
    const { values, faults } = await reader
      .run('hashDebs', `[deb] verify ${batch.length} packages`, (pathOf) =>
        batch.map((file) => ({ path: pathOf({ location: locationOf(file) }), sha512: file.entry.checksum })),
      )
      .catch((error: unknown) => {
        if (!(error instanceof FetchFailure)) throw error;
        return refuseFile(
          batch.find((file) => locationOf(file) === error.file.location),
          error.message,
        );
      });
    for (const { position, message } of faults) refuseFile(batch[position], message);
    for (const [position, file] of batch.entries()) hashes.set(file, values[position] as string);
  }
  return hashes;
}

export function debFile(entry: DebEntry, location: string, at: Place): RepositoryFile {
  return {
    entry,
    location,
    at,
    format: 'deb',
    sha256: entry.checksum,
  };
}

export interface DebReply {
  readonly answers: readonly DebAnswer[];
  /** The packages that the answers refer to by position. A package of the tree has no file. */
  readonly table: readonly { readonly entry: DebEntry; readonly file?: RepositoryFile }[];
  /** The indexes that were read. */
  readonly indexes: readonly (IndexPlace & { readonly priority: number })[];
}

export async function askDebSet(
  set: DebSet,
  opened: readonly OpenSource[],
  queries: readonly DebQuery[],
  reader: RepositoryReader,
): Promise<DebReply> {
  const indexes = opened.flatMap((one) =>
    one.release.indexes.map((forms) => ({ ...one, places: placesOf(one, forms) })),
  );
  const chosen = (): IndexPlace[] => indexes.map(({ places }) => places[0] as IndexPlace);
  /**
   * For each index, the failure to report if every location fails: the first failure that is more informative than a
   * missing file.
   */
  const causes = new Map<number, { location: string; message: string; isMissing: boolean }>();
  // A failed index is tried at its next location, because a Release file may list compressions that the repository
  // lacks, and may announce `by-hash` files that do not exist.
  const tryNextPlace = (
    position: number,
    { message, isMissing, isRefused }: Omit<FetchFailure, 'file' | 'name'>,
  ): void => {
    const { source, places } = indexes[position] as (typeof indexes)[number];
    const failure = { location: places.shift()?.location ?? '', message, isMissing };
    const earlier = causes.get(position);
    const cause =
      isRefused && earlier && (isMissing || !earlier.isMissing) && !earlier.location.includes('/by-hash/')
        ? earlier
        : failure;
    causes.set(position, cause);
    if (isRefused && places.length > 0) return;
    // Ubuntu's Release files list every architecture, although each server has only some.
    const mayBeElsewhere = cause.isMissing && source.suite && !source.architectures && !source.mayLack;
    const advice = mayBeElsewhere
      ? `; if another server has ${set.architecture}, give this line the option [arch-=${set.architecture}]`
      : '';
    refuse('BadRepository', `cannot use the index ${cause.location}: ${cause.message}${advice}`, source.at);
  };
  for (;;) {
    const answer = await reader
      .run('answerDebQueries', '[deb] choose packages', (pathOf) => ({
        indexes: indexes.map(({ source: { isOwn }, release: { priority, names }, places: [file] }) => ({
          isOwn,
          priority,
          names,
          path: pathOf(file as IndexPlace),
          sha256: file?.sha256,
          sha512: file?.sha256 ? undefined : file?.sha512,
        })),
        withdrawn: set.withdrawn,
        architecture: set.architecture,
        queries,
      }))
      .catch((error: unknown) => (error instanceof FetchFailure ? error : Promise.reject(error as Error)));
    if (answer instanceof FetchFailure)
      tryNextPlace(
        chosen().findIndex(({ location }) => location === answer.file.location),
        answer,
      );
    else if ('faults' in answer)
      for (const { position, message } of answer.faults)
        tryNextPlace(position, { message, isMissing: false, isRefused: true });
    else {
      const files = answer.table.map(
        ({ entry, repository }) => indexes[repository] && fileOf(entry, indexes[repository].source),
      );
      const learned = await learnSha256(
        files.flatMap((file) => file ?? []),
        reader,
      );
      const table = answer.table.map(({ entry }, position) => {
        const file = files[position];
        const sha256 = file && learned.get(file);
        return { entry, file: sha256 ? { ...file, sha256, entry: { ...file.entry, checksum: sha256 } } : file };
      });
      return {
        answers: answer.answers,
        table,
        indexes: indexes.map(({ release: { priority }, places }) => ({ ...(places[0] as IndexPlace), priority })),
      };
    }
  }
}
