// Finds the files of Debian's repositories, and asks questions of them.
import { posix } from 'node:path';
import type { DebEntry } from '../../lib/deb/packages';
import { INDEX_ENDINGS, type IndexFile } from '../../lib/deb/release';
import { InputError, refuse } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place } from '../../lib/diagnostics/place';
import { mirrorsOf } from '../../recipes/expand/sources';
import type { DebSource } from '../../recipes/format/deb';
import type { Pkgfile } from '../../recipes/format/pkgfile';
import type { RepositoryFile } from '../../recipes/plan/published';
import { isAddress } from '../apk/repositories';
import { type Consultant, FetchFailure, type RemoteFile } from '../consult';
import type { SignedFileFault } from '../signed-files';
import type { DebAnswer, DebQuestion, VerifiedRelease } from './answers';

/** Repositories that are read together, and the keys that vouch for them. */
export interface DebSet {
  readonly sources: readonly (DebSource & {
    /** Whether the repository may be missing, or lack the architecture. */ readonly mayLack?: boolean;
  })[];
  readonly keyring: readonly LocatedString[];
  readonly allowUnsigned: boolean;
  readonly architecture: string;
  readonly mirrors: Pkgfile['mirrors'];
}

/** The ways in which a repository can be signed, in the order in which they are tried. */
const SIGNINGS = [['InRelease'], ['Release', 'Release.gpg'], ['Release']] as const;

export function refuseSignedFiles(
  faults: readonly SignedFileFault[],
  files: Readonly<Record<SignedFileFault['kind'], readonly LocatedString[]>>,
): never {
  throw new InputError(
    faults.map(({ kind, position, message }) => ({
      code: kind === 'key' ? 'BadKey' : 'BadRepository',
      message: `cannot use the ${kind} ${files[kind][position]?.value}: ${message}`,
      at: files[kind][position]?.at,
    })),
  );
}

/** A verified answer may come from the cache, so its dates are compared with the clock here. */
export function expiryOf({
  validUntil = Infinity,
  keysExpire = Infinity,
}: Partial<VerifiedRelease>): string | undefined {
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  if (keysExpire < Date.now()) return `the key that signed it has expired on ${day(keysExpire)}`;
  return validUntil < Date.now() ? `it has expired on ${day(validUntil)}, so the mirror may be stale` : undefined;
}

export interface OpenSource {
  readonly source: DebSource;
  readonly release: VerifiedRelease;
  /** The file that was verified. A flat folder may have none. */
  readonly signed?: RemoteFile;
}

/** Verifies the Release file of each repository. A repository that may be missing and is, is left out. */
export async function openSources(
  { sources, keyring, allowUnsigned, architecture }: DebSet,
  consultant: Consultant,
): Promise<OpenSource[]> {
  const signings = new Map(sources.map((source) => [source, 0]));
  const filesOf = (source: DebSet['sources'][number]): string[] =>
    (SIGNINGS[signings.get(source) ?? 0] ?? []).map((name) => `${source.folder}/${name}`);
  for (;;) {
    const signed = sources.filter((source) => filesOf(source).length > 0);
    const files = { index: signed.map((source) => ({ value: filesOf(source)[0] ?? '', at: source.at })), key: keyring };
    try {
      const { values, faults } = await consultant.consult('verifyReleases', '[deb] verify repositories', (pathOf) => ({
        keys: keyring.map(({ value: location }) => pathOf({ location })),
        allowUnsigned,
        releases: signed.map((source) => {
          const [path = '', beside] = filesOf(source).map((location) => pathOf({ location }));
          const { suite, components, mayLack } = source;
          const signature =
            beside !== undefined ? { path: beside } : signings.get(source) === 0 ? ('inside' as const) : undefined;
          return { path, signature, suite, components, architecture, mayLack };
        }),
      }));
      const expired = values.flatMap((release, position) =>
        expiryOf(release) ? { kind: 'index' as const, position, message: expiryOf(release) ?? '' } : [],
      );
      if (faults.length + expired.length > 0) refuseSignedFiles(faults.length > 0 ? faults : expired, files);
      const bare = {
        indexes: [INDEX_ENDINGS.map((ending) => ({ path: `Packages${ending}` }))],
        isByHash: false,
        priority: 500,
        names: [],
      };
      return sources.flatMap((source): OpenSource[] => {
        const release = values[signed.indexOf(source)];
        return release
          ? [{ source, release, signed: { location: filesOf(source)[0] ?? '' } }]
          : source.mayLack
            ? []
            : [{ source, release: bare }];
      });
    } catch (error) {
      if (!(error instanceof FetchFailure)) throw error;
      const { location } = error.file;
      const failed = signed.filter((source) => filesOf(source).includes(location));
      if (failed.length === 0)
        refuseSignedFiles(
          [{ kind: 'key', position: keyring.findIndex(({ value }) => value === location), message: error.message }],
          files,
        );
      for (const source of failed) {
        const next = location.endsWith('/Release') ? SIGNINGS.length : (signings.get(source) ?? 0) + 1;
        const mayGoOn = next < SIGNINGS.length || source.mayLack || (allowUnsigned && !source.suite);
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

/** The places at which an index may be, best first. */
function placesOf({ source, release }: OpenSource, forms: readonly IndexFile[]): RemoteFile[] {
  return forms.flatMap(({ path, sha256 }) => {
    const byHash =
      release.isByHash && isAddress(source.location)
        ? [posix.join(posix.dirname(path), `by-hash/SHA256/${sha256}`)]
        : [];
    return [...byHash, path].map((place) => ({ location: `${source.folder}/${place}`, sha256 }));
  });
}

function fileOf(entry: DebEntry, source: DebSource, { mirrors }: Pick<DebSet, 'mirrors'>): RepositoryFile {
  const { filename = '', ...kept } = entry;
  const path = posix.normalize(filename);
  const fault = !/^[\da-f]{64}$/.test(entry.checksum)
    ? 'has no SHA-256'
    : /^(\/|\.\.?(\/|$))|\p{Cc}/u.test(path)
      ? 'has no file inside the repository'
      : undefined;
  if (fault)
    refuse(
      'BadRepository',
      `cannot use the repository ${source.folder}: its package ${entry.name} ${entry.version} ${fault}`,
      source.at,
    );
  const location = `${source.location}/${isAddress(source.location) ? path.replace(/[?#% ]/g, encodeURIComponent) : path}`;
  return debFile(kept, location, source.at, mirrors);
}

export function debFile(entry: DebEntry, location: string, at: Place, mirrors: DebSet['mirrors']): RepositoryFile {
  return {
    entry,
    location,
    at,
    format: 'deb',
    sha256: entry.checksum,
    mirrors: mirrorsOf(location, mirrors).map(({ value }) => value),
  };
}

export interface DebReply {
  readonly answers: readonly DebAnswer[];
  /** The packages that the answers count. An offer of the tree has no file. */
  readonly table: readonly { readonly entry: DebEntry; readonly file?: RepositoryFile }[];
  /** The indexes that were read. */
  readonly indexes: readonly RemoteFile[];
}

export async function askDebSet(
  set: DebSet,
  opened: readonly OpenSource[],
  questions: readonly DebQuestion[],
  consultant: Consultant,
): Promise<DebReply> {
  const indexes = opened.flatMap((one) =>
    one.release.indexes.map((forms) => ({ ...one, places: placesOf(one, forms) })),
  );
  const chosen = (): RemoteFile[] => indexes.map(({ places }) => places[0] as RemoteFile);
  const refuseIndexes = (faults: readonly SignedFileFault[]): never =>
    refuseSignedFiles(faults, {
      key: [],
      index: indexes.map(({ source, places }) => ({ value: places[0]?.location ?? '', at: source.at })),
    });
  for (;;) {
    try {
      const answer = await consultant.consult('answerDebQuestions', '[deb] choose packages', (pathOf) => ({
        indexes: indexes.map(({ release: { priority, names }, places: [file] }) => ({
          priority,
          names,
          path: pathOf(file as RemoteFile),
          sha256: file?.sha256,
        })),
        architecture: set.architecture,
        questions,
      }));
      if ('faults' in answer) return refuseIndexes(answer.faults);
      const table = answer.table.map(({ entry, repository }) => ({
        entry,
        file: indexes[repository] && fileOf(entry, indexes[repository].source, set),
      }));
      return { answers: answer.answers, table, indexes: chosen() };
    } catch (error) {
      if (!(error instanceof FetchFailure)) throw error;
      // A Release file also lists forms of an index that the repository does not have.
      const position = chosen().findIndex(({ location }) => location === error.file.location);
      const places = indexes[position]?.places ?? [];
      if (!error.isMissing || places.length < 2) refuseIndexes([{ kind: 'index', position, message: error.message }]);
      places.shift();
    }
  }
}
