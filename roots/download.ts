// The ops that bring the files of any kind of repository.
import { createHash } from 'node:crypto';
import type { Mounter } from '../compiler/helper';
import { httpDownload, type HttpDownload, probeMeta } from '../compiler/http-download';
import type { CompileOptions } from '../compiler/options';
import { withEncodedSigns } from '../lib/net/address';
import { SCRATCH } from '../llb/state';
import { downloadedNameOf, type RepositoryFile } from '../recipes/plan/published';
import { isAddress } from './locations';
import type { RemoteFile } from './reader';

/**
 * The address to request. Each attempt takes the next of a file's addresses, and the first again after the last. An
 * address is no part of a download's cache key, so its spelling reruns nothing.
 */
export const addressAt = ({ location, mirrors = [] }: RepositoryFile, attempt: number): string =>
  withEncodedSigns(mirrors[(attempt % (mirrors.length + 1)) - 1] ?? location);

/** Downloads a package. With a SHA-256, a cached download asks no server. */
export function packageDownload(file: RepositoryFile, attempt = 0): HttpDownload {
  const { sha256, format } = file;
  const filename = downloadedNameOf(file);
  // A client often misses the end of a download in a group, and then shows the group as running until the build ends. So a
  // first download has its own line, and one with a known hash, which is mostly cached, has none.
  const meta = {
    name: `[${format}] download ${filename}`,
    ...(sha256 && { group: `[${format}] download packages`, isHidden: true }),
  };
  return httpDownload({ url: addressAt(file, attempt), filename, sha256, attempt }, meta);
}

export type PackageFileOptions = Pick<CompileOptions, 'repositoryFiles' | 'storedFile' | 'attempts'>;

/** Mounts a package from a source store, from its server or from the context. The program that reads it checks it. */
export function mountPackageFile(
  file: RepositoryFile,
  { repositoryFiles, storedFile, attempts }: PackageFileOptions,
  mount: Mounter,
): string {
  const stored = storedFile?.(`sha256-${file.sha256}`);
  if (stored) return mount.part(stored.state, stored.path);
  return isAddress(file.location)
    ? `${mount.read(packageDownload(file, attempts?.get(file.location)).output, false)}/${downloadedNameOf(file)}`
    : mount.part(repositoryFiles(), file.location);
}

/**
 * BuildKit joins downloads with the same name and checksum, failures included. So a file that is missing at one address
 * must have another name at the next.
 */
const downloadedName = ({ location, sha256, packageFile }: RemoteFile): string =>
  packageFile
    ? downloadedNameOf(packageFile)
    : sha256
      ? `download-${createHash('sha256').update(location).digest('hex').slice(0, 16)}`
      : 'download';

export function remoteDownload(file: RemoteFile, attempt: number | undefined): HttpDownload {
  if (file.packageFile) return packageDownload(file.packageFile, attempt);
  const source = { url: file.location, filename: downloadedName(file), sha256: file.sha256, attempt };
  return httpDownload(source, probeMeta(source));
}

/** Gives the function that mounts a file of a repository. `local` are the paths of all such files in the build context. */
export function remoteMounter(
  local: readonly string[],
  { indexFiles, attempts }: Pick<CompileOptions, 'indexFiles' | 'attempts'>,
  mount: Mounter,
): (file: RemoteFile) => string {
  const uploaded = local.length > 0 ? indexFiles('repository files', local) : SCRATCH;
  return (file) =>
    isAddress(file.location)
      ? `${mount.read(remoteDownload(file, attempts?.get(file.location)).output, !file.sha256 && !file.packageFile)}/${downloadedName(file)}`
      : mount.part(uploaded, file.location);
}
