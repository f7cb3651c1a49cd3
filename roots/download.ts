// The ops that download or mount the files of any kind of repository.
import { createHash, randomUUID } from 'node:crypto';
import type { Mounter } from '../compiler/helper';
import { httpDownload, type HttpDownload, probeMeta } from '../compiler/http-download';
import type { CompileOptions } from '../compiler/options';
import { withEncodedSigns } from '../lib/net/address';
import { SCRATCH } from '../llb/state';
import { downloadedNameOf, type RepositoryFile } from '../recipes/plan/published';
import { isAddress } from './locations';
import type { RemoteFile } from './reader';

/**
 * The address to request in a download attempt. Successive attempts cycle through the file's location and its mirrors.
 * The address is not part of a download's cache key, so a different spelling causes no rebuild.
 */
export const addressAt = ({ location, mirrors = [] }: RepositoryFile, attempt: number): string =>
  withEncodedSigns(mirrors[(attempt % (mirrors.length + 1)) - 1] ?? location);

/** Downloads a package. If its SHA-256 is known and the download is cached, BuildKit contacts no server. */
export function packageDownload(file: RepositoryFile, attempt = 0): HttpDownload {
  const { sha256, format } = file;
  const filename = downloadedNameOf(file);
  // A client often misses the end of a download in a progress group, and then shows the group as running until the
  // build ends. So a download without a known hash has its own progress line, and a download with a known hash, which
  // is usually cached, is hidden.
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
 * BuildKit remembers a server's ETag under a download's file name. A random name prevents a conditional request, so a
 * file that has changed without a new ETag is downloaded again.
 */
const LIVE_NAME = `download-${randomUUID()}`;

/**
 * The file name for a download. BuildKit merges downloads that have the same name and checksum, and they then share a
 * failure. So a file that is missing at one address needs a different name at the next address.
 */
const downloadedName = ({ location, sha256, packageFile, isLive }: RemoteFile): string =>
  packageFile
    ? downloadedNameOf(packageFile)
    : sha256
      ? `download-${createHash('sha256').update(location).digest('hex').slice(0, 16)}`
      : isLive
        ? LIVE_NAME
        : 'download';

export function remoteDownload(file: RemoteFile, attempt: number | undefined): HttpDownload {
  if (file.packageFile) return packageDownload(file.packageFile, attempt);
  const source = { url: file.location, filename: downloadedName(file), sha256: file.sha256, attempt };
  return httpDownload(source, probeMeta(source));
}

/** Gives the function that mounts a file of a repository. `files` are all the files that the step may mount. */
export function remoteMounter(
  files: readonly RemoteFile[],
  { indexFiles, attempts }: Pick<CompileOptions, 'indexFiles' | 'attempts'>,
  mount: Mounter,
): (file: RemoteFile) => string {
  const local = files.filter(({ location }) => !isAddress(location));
  const paths = local.map(({ location }) => location);
  const uploaded =
    paths.length > 0
      ? indexFiles(
          'repository files',
          paths,
          local.some(({ isLive }) => isLive),
        )
      : SCRATCH;
  return (file) => {
    if (!isAddress(file.location)) return mount.part(uploaded, file.location);
    const { output } = remoteDownload(file, attempts?.get(file.location));
    // The name of a live file differs in every build, so only its content may be part of the step's cache key.
    if (downloadedName(file) === LIVE_NAME) return mount.part(output, `/${LIVE_NAME}`);
    return `${mount.read(output, !file.sha256 && !file.packageFile)}/${downloadedName(file)}`;
  };
}
