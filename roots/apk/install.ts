import { fileNameOf, hasApk } from '../../lib/apk/entry';
import { PARTS } from '../../lib/apk/parts';
import { installOrder } from '../../lib/apk/install/order';
import { type Output, SCRATCH, type State } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import { labelOfRoot, type RootRequest } from '../../recipes/plan/input';
import { ROOT_PURPOSES } from '../../recipes/plan/root-purposes';
import { packageCopy } from '../../compiler/package';
import { packageArchitecture } from '../../recipes/format/platform';
import { policyOf } from '../../recipes/format/root-settings';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import { mountPackageFile, type PackageFileOptions } from '../download';
import type { ApkFile, RootSpecs } from './specs';
import { type Mounter, runProgram } from '../../compiler/helper';
import type { LocatedString } from '../../lib/diagnostics/place';
import { isAddress } from '../locations';
import { type IndexSet, indexSetOf } from './repositories';
import { mountIndexes } from './indexes';
import type { PackageContext } from '../../compiler/package-context';
import { file } from '../../llb/file';

const MIB = 1024 * 1024;
/** Packages of at least these installed sizes go into layers of their own, with their dependencies. */
const SIZE_CLASSES = [32 * MIB, MIB];
/**
 * The minimum installed size of a separate layer. Sharing a smaller layer saves less time than its container takes to
 * start.
 */
const SMALLEST_LAYER = 32 * MIB;

function mountApk(apk: RepositoryFile, options: PackageFileOptions, mount: Mounter): ApkFile {
  const { name, version, checksum } = apk.entry;
  return { name, version, checksum, path: mountPackageFile(apk, options, mount) };
}

/**
 * Splits a root into layers, so that roots which differ only in small packages share their large layers. The split
 * depends on the packages alone.
 */
function layersOf(packages: readonly RootPackage[]): RootPackage[][] {
  const sizeOf = ({ entry }: RootPackage): number => entry.installedSize ?? 0;
  const layers: RootPackage[][] = [];
  let rest = [...packages];
  for (const least of SIZE_CLASSES) {
    const layer = new Set(
      installOrder(
        rest,
        rest.filter((pkg) => sizeOf(pkg) >= least),
      ),
    );
    if (
      [...layer].reduce((sum, pkg) => sum + sizeOf(pkg), 0) < SMALLEST_LAYER ||
      [...layer].some((pkg) => 'pkg' in pkg)
    )
      continue;
    layers.push([...layer]);
    rest = rest.filter((pkg) => !layer.has(pkg));
  }
  return [...layers, rest];
}

/**
 * The repositories that the program apk in the root may use. The root's purpose says whether the tree's published
 * repository is among them.
 */
function indexSetForApk(request: RootRequest): IndexSet {
  const listed = ROOT_PURPOSES[request.purpose].listedRepositories;
  return indexSetOf(listed === 'all' ? request : { ...request, published: undefined });
}

/** The lines of a root's /etc/apk/repositories. */
export function listedRepositoriesOf(request: RootRequest): string[] {
  const listed = ROOT_PURPOSES[request.purpose].listedRepositories;
  return indexSetForApk(request)
    .repositories.filter(
      ({ location, tag }) => isAddress(location) && (listed === 'all' || (listed === 'plain' && !tag)),
    )
    .map(({ location, tag }) => (tag ? `@${tag} ${location}` : location));
}

/** The public keys that the program apk in the root trusts. */
function keyringOf(request: RootRequest, packages: readonly RootPackage[], isLocked = false): LocatedString[] {
  if (!packages.some(({ entry }) => hasApk(entry))) return [];
  // A lock does not pin keys, and a locked build must not depend on a server for one.
  return indexSetForApk(request).keyring.filter(({ value }) => !(isLocked && isAddress(value)));
}

/** Some of a root's packages, which are installed on top of the others. */
export interface RootPart {
  readonly packages: readonly RootPackage[];
  readonly base: State;
  readonly awaitsScripts: boolean;
}

/** The graph that installs a root, or one part of it. `packed` gives the parts of the APK for a package of the tree. */
export function rootState(
  request: RootRequest,
  packed: (pkg: Package) => Output,
  { options, progress }: PackageContext,
  part?: RootPart,
): State {
  const packages = part?.packages ?? options.packagesOf(request);
  const [repositories, keyring] = [listedRepositoriesOf(request), keyringOf(request, packages, options.isLocked)];
  const { owner, purpose, settings, at } = request;
  const isBuildRoot = ROOT_PURPOSES[purpose].hostsBuild;
  const mountPackage = (item: RootPackage, mount: Mounter): ApkFile => {
    const isPublished = request.published?.files.get(item.entry.name)?.entry.checksum === item.entry.checksum;
    if (!('pkg' in item))
      return { ...mountApk(item, options, mount), hidesDescription: (isBuildRoot && isPublished) || undefined };
    const folder = mount.read(packed(item.pkg));
    const { name, version } = item.entry;
    return {
      name,
      version,
      checksum: '',
      path: `${folder}/${PARTS.control}`,
      dataPath: `${folder}/${PARTS.data}`,
      hidesDescription: isBuildRoot,
    };
  };
  const architecture = packageArchitecture(request.platform);
  const finish = (mount: Mounter): RootSpecs['install']['finish'] => ({
    architecture,
    // Alpine's base has a database of its own, which a second one would hide.
    keepsDatabase: !isBuildRoot || owner.recipe.variant !== 'alpine',
    repositories,
    keys: mountIndexes({ repositories: [], keyring, allowUnsigned: false, architecture }, options, mount).keys,
    additions: settings?.additions,
  });

  return layersOf(packages).reduce((base: State, layer, index, all) => {
    const detail = `${layer.length} of ${packages.length} APKs`;
    return runProgram<RootSpecs['install']>(options, {
      command: ['root', 'install'],
      base,
      describe: (mount) => ({
        packages: layer.map((item) => mountPackage(item, mount)),
        policy: policyOf(settings),
        awaitsScripts: part?.awaitsScripts,
        finish: index === all.length - 1 ? finish(mount) : undefined,
      }),
      meta: progress.work(`root${labelOfRoot(request)}`, detail, at),
      specMeta: progress.plumbing('root', 'settings', at),
    }).out;
  }, part?.base ?? SCRATCH);
}

/** Extracts the files of a published APK, which are used instead of building the package. */
export function publishedState(given: RepositoryFile, { pkg, options, progress }: PackageContext): State {
  const { out } = runProgram<RootSpecs['unpack']>(options, {
    command: ['root', 'unpack'],
    describe: (mount) => ({ file: mountApk(options.pinned?.(given) ?? given, options, mount) }),
    meta: progress.work('published', fileNameOf(given.entry), pkg.at),
    specMeta: progress.plumbing('published', 'settings', pkg.at),
  });
  // The files are copied as `finalize` copies them, so that a dependent has the same cache key with a built or a
  // published package.
  const copy = packageCopy(out, '/', '/', pkg, options);
  return file(SCRATCH, [copy], progress.plumbing('published', 'files', pkg.at));
}
