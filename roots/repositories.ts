import type { Entry } from '../apk/entry';
import { INDEX_FILE } from '../apk/index-file';
import { type Diagnostic, InputError } from '../diagnostics/diagnostics';
import type { LocatedString, Place } from '../diagnostics/place';
import type { Package } from '../recipes/expand/package';
import type { Repository } from '../recipes/format/apk';
import type { RootRequest } from '../recipes/plan/input';
import type { FileFault } from './index-files';
import type { Answers, Question } from './questions';

/** Repositories that are read together, and the keys that vouch for them. */
export interface IndexSet {
  readonly repositories: readonly (Repository & { readonly isPreferred?: boolean })[];
  readonly keyring: readonly LocatedString[];
  readonly allowUnsigned: boolean;
  readonly architecture: string;
}

/** An APK in a repository. Its location is an address, or a path in the build context. */
export interface RepositoryFile {
  readonly entry: Entry;
  readonly location: string;
  readonly sha256?: string;
  /** Where its repository is named. */
  readonly at: Place;
}

/** A package of the tree, whose APK is built. */
export interface TreeFile {
  readonly entry: Entry;
  readonly pkg: Package;
}

export type RootPackage = RepositoryFile | TreeFile;

/** The packages of each root, in the order of their installation. */
export type ResolvedRoots = ReadonlyMap<RootRequest, readonly RootPackage[]>;

/** Reaches repositories: through build steps in the frontend, and directly in the command. */
export interface Repositories {
  /** Throws an InputError if an index or a key cannot be used. */
  ask(set: IndexSet, questions: readonly Question[]): Promise<Answers>;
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
