// A location is an HTTP address, or a path in the build context.
import { decodedAddress, encodePath } from '../lib/net/address';
import type { RootPackage } from '../recipes/plan/input';
import type { RepositoryFile } from '../recipes/plan/published';

export const isAddress = (location: string): boolean => /^https?:\/\//.test(location);

/** The location of a file of a repository, ready to be requested. */
export const locationIn = (folder: string, path: string): string =>
  `${folder}/${isAddress(folder) ? encodePath(path) : path}`;

/** The location of a package's file, in the spelling of lock files: `addressAt` escapes `+` and `~` later. */
export const packageLocationIn = (folder: string, path: string): string =>
  `${folder}/${isAddress(folder) ? decodedAddress(encodePath(path)) : path}`;

export function repositoryFilesOf(roots: Iterable<readonly RootPackage[]>): RepositoryFile[] {
  const files = [...roots].flat().filter((pkg) => 'location' in pkg);
  return [...new Map(files.map((file) => [file.location, file])).values()];
}
