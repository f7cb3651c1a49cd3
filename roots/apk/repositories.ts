import { type Entry, fileNameOf } from '../../lib/apk/entry';
import { INDEX_FILE } from '../../lib/apk/index-file';
import { type Diagnostic, InputError } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { decodedAddress, encodePath } from '../../lib/net/address';
import type { Repository } from '../../recipes/format/apk';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import type { RepositoryReader } from '../reader';
import type { FileFault } from './index-files';
import type { Answers, Query } from './queries';

/** Repositories that are read together, and the keys that vouch for them. */
export interface IndexSet {
  readonly repositories: readonly (Repository & { readonly isPreferred?: boolean })[];
  readonly keyring: readonly LocatedString[];
  readonly allowUnsigned: boolean;
  readonly architecture: string;
}

/** Reaches repositories: through build steps in the frontend, and directly in the command. */
export interface Repositories extends RepositoryReader {
  /** Throws an InputError if an index or a key cannot be used. */
  ask(set: IndexSet, queries: readonly Query[]): Promise<Answers>;
  /** Whether there is an index of the set's one repository. It throws unless the answer is certain. */
  exists(set: IndexSet): Promise<boolean>;
  /** Verifies files against their entries, and gives their SHA-256 by location. */
  hash(files: readonly RepositoryFile[]): Promise<Map<string, string>>;
}

export const isAddress = (location: string): boolean => /^https?:\/\//.test(location);

export const indexLocation = ({ location }: Pick<Repository, 'location'>, architecture: string): string =>
  `${location}/${architecture}/${INDEX_FILE}`;

export function repositoryFilesOf(roots: Iterable<readonly RootPackage[]>): RepositoryFile[] {
  const files = [...roots].flat().filter((pkg) => 'location' in pkg);
  return [...new Map(files.map((file) => [file.location, file])).values()];
}

/** The indexes and keys of a set, each with the line that names it. */
export function filesOf({ repositories, keyring, architecture }: IndexSet): Record<FileFault['kind'], LocatedString[]> {
  const index = repositories.map((repository) => ({
    value: indexLocation(repository, architecture),
    at: repository.at,
  }));
  return { index, key: [...keyring] };
}

export function refuseFiles(set: IndexSet, faults: readonly FileFault[]): never {
  const diagnostics = faults.map(({ kind, position, message }): Diagnostic => {
    const file = filesOf(set)[kind][position];
    return {
      code: kind === 'key' ? 'BadKey' : 'BadRepository',
      message: `cannot use the ${kind} ${file?.value}: ${message}`,
      at: file?.at,
    };
  });
  throw new InputError(diagnostics);
}

/** The location of a package's file. In an address, `?`, `#` and `%` are escaped, and `addressAt` escapes the rest. */
export function fileIn({ location, at }: Repository, architecture: string, entry: Entry): RepositoryFile {
  const name = isAddress(location) ? fileNameOf(entry).replace(/[?#%]/g, encodeURIComponent) : fileNameOf(entry);
  return { entry, at, location: `${location}/${architecture}/${name}` };
}

/** The location of a file of a repository, ready to be requested. */
export const locationIn = (folder: string, path: string): string =>
  `${folder}/${isAddress(folder) ? encodePath(path) : path}`;

/** The location of a package's file, in the spelling of lock files: `addressAt` escapes `+` and `~` later. */
export const packageLocationIn = (folder: string, path: string): string =>
  `${folder}/${isAddress(folder) ? decodedAddress(encodePath(path)) : path}`;

/** Refuses a folder that has packages and no index. Taking it for a new repository would drop them all. */
export function refuseLostIndex(set: IndexSet, names: readonly string[]): false {
  const apk = names.find((name) => name.endsWith('.apk'));
  return apk
    ? refuseFiles(set, [{ kind: 'index', position: 0, message: `it is missing, and ${apk} is there` }])
    : false;
}
