// The ops that download or mount the files of any kind of repository.
import { createHash, randomUUID } from 'node:crypto';
import type { Mounter } from '../compiler/helper';
import { httpDownload, type HttpDownload, probeMeta } from '../compiler/http-download';
import type { CompileOptions } from '../compiler/options';
import { withEncodedSigns } from '../lib/net/address';
import { SCRATCH } from '../llb/state';
import { addressesOf, addressesOfIndex } from '../lib/net/mirrors';
import { downloadedNameOf, type RepositoryFile } from '../recipes/plan/published';
import { isAddress } from './locations';
import type { RemoteFile } from './reader';

/** The mirrors of a build, and the number of the attempt for each location whose download is being repeated. */
export type Routes = Pick<CompileOptions, 'attempts' | 'mirrors'>;

/**
 * The addresses through which the attempts at a download cycle. The tree's own published index has no mirror, because a
 * new index that is built on an old copy would drop releases.
 */
export function addressesOfFile({ location, packageFile, isLive }: RemoteFile, { mirrors }: Routes): string[] {
  if (packageFile) return addressesOf(location, mirrors).map(withEncodedSigns);
  return isLive ? [location] : addressesOfIndex(location, mirrors);
}

/** The address of an attempt. It is not part of a download's cache key, so a different spelling causes no rebuild. */
export function addressAt(
  file: RemoteFile,
  routes: Routes,
  attempt = routes.attempts?.get(file.location) ?? 0,
): string {
  const addresses = addressesOfFile(file, routes);
  return addresses[attempt % addresses.length] ?? file.location;
}

export const asRemote = (packageFile: RepositoryFile): RemoteFile => ({ location: packageFile.location, packageFile });

/** Downloads a package. If its SHA-256 is known and the download is cached, BuildKit contacts no server. */
export function packageDownload(
  file: RepositoryFile,
  routes: Routes,
  attempt = routes.attempts?.get(file.location) ?? 0,
): HttpDownload {
  const { sha256, format } = file;
  const filename = downloadedNameOf(file);
  // A client often misses the end of a download in a progress group, and then shows the group as running until the
  // build ends. So a download without a known hash has its own progress line, and a download with a known hash, which
  // is usually cached, is hidden.
  const meta = {
    name: `[${format}] download ${filename}`,
    ...(sha256 && { group: `[${format}] download packages`, isHidden: true }),
  };
  return httpDownload({ url: addressAt(asRemote(file), routes, attempt), filename, sha256, attempt }, meta);
}

export type PackageFileOptions = Pick<CompileOptions, 'repositoryFiles' | 'storedFile'> & Routes;

/** Mounts a package from a source store, from its server or from the context. The program that reads it checks it. */
export function mountPackageFile(file: RepositoryFile, options: PackageFileOptions, mount: Mounter): string {
  const stored = options.storedFile?.(`sha256-${file.sha256}`);
  if (stored) return mount.part(stored.state, stored.path);
  return isAddress(file.location)
    ? `${mount.read(packageDownload(file, options).output, false)}/${downloadedNameOf(file)}`
    : mount.part(options.repositoryFiles(), file.location);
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

export function remoteDownload(file: RemoteFile, routes: Routes): HttpDownload {
  if (file.packageFile) return packageDownload(file.packageFile, routes);
  const [attempt, url] = [routes.attempts?.get(file.location), addressAt(file, routes)];
  const source = { url, filename: downloadedName({ ...file, location: url }), sha256: file.sha256, attempt };
  return httpDownload(source, probeMeta(source));
}

/** Gives the function that mounts a file of a repository. `files` are all the files that the step may mount. */
export function remoteMounter(
  files: readonly RemoteFile[],
  options: Pick<CompileOptions, 'indexFiles'> & Routes,
  mount: Mounter,
): (file: RemoteFile) => string {
  const local = files.filter(({ location }) => !isAddress(location));
  const paths = local.map(({ location }) => location);
  const uploaded =
    paths.length > 0
      ? options.indexFiles(
          'repository files',
          paths,
          local.some(({ isLive }) => isLive),
        )
      : SCRATCH;
  return (file) => {
    if (!isAddress(file.location)) return mount.part(uploaded, file.location);
    const { output } = remoteDownload(file, options);
    // The name of a live file differs in every build, so only its content may be part of the step's cache key.
    if (downloadedName(file) === LIVE_NAME) return mount.part(output, `/${LIVE_NAME}`);
    return `${mount.read(output, !file.sha256 && !file.packageFile)}/${downloadedName({ ...file, location: addressAt(file, options) })}`;
  };
}
