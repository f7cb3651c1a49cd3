// The graph of a root in an image: the image, and one run of its package manager.
import { built, type Built, type ExplainedOp } from '../../compiler/follow-ups';
import { type Mounter, runProgram } from '../../compiler/helper';
import { imageState } from '../../compiler/images';
import type { PackageContext } from '../../compiler/package-context';
import scripts from '../../generated/image-scripts.json';
import { parseAlternatives } from '../../lib/deb/relations';
import { type Diagnostic, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { exec, type Mount } from '../../llb/exec';
import { type Output, SCRATCH } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import { INSTALLERS, type RootImage } from '../../recipes/format/distribution';
import type { FormatName } from '../../recipes/format/format-names';
import { baseOfRoot, labelOfRoot, type RootPackage, type RootRequest } from '../../recipes/plan/input';
import { ROOT_PURPOSES } from '../../recipes/plan/root-purposes';
import { mountPackageFile } from '../download';
import type { Relations } from '../relations';
import { MANAGER_ENVIRONMENT } from './listing';
import type { ImageSpecs, TreeFile } from './specs';

const WORK = '/run/pkgsmith-install';
const FILES = '/run/pkgsmith-packages';
/** The exit codes of install.sh. */
const [NO_MANAGER, FIRST_UNKNOWN_REQUEST] = [2, 11];

/** The folders in which the managers keep indexes and downloads. */
const CACHES: Readonly<Record<FormatName, readonly string[]>> = {
  apk: ['/var/cache/apk'],
  deb: ['/var/cache/apt', '/var/lib/apt/lists'],
  rpm: ['dnf', 'libdnf5', 'yum', 'tdnf', 'zypp'].map((name) => `/var/cache/${name}`),
};

/**
 * The requests that no package of the tree meets. They are sorted, so that recipes with the same requests share the
 * installation step.
 */
function remainingRequests(
  request: RootRequest,
  packages: readonly RootPackage[],
  relations: Relations,
): LocatedString[] {
  const isMet = ({ value }: LocatedString): boolean => {
    const needs = relations.needsOf({ depends: [value] }, request);
    return needs.some(({ isMetBy }) => packages.some(({ entry }) => isMetBy(entry)));
  };
  return request.world.filter((need) => !isMet(need)).sort((a, b) => (a.value < b.value ? -1 : 1));
}

/**
 * Converts a request into an argument for the package manager. Debian alternatives go to `apt-get satisfy`, which
 * accepts only control-file syntax, so `a=1` in them becomes `a (= 1)`.
 */
function argumentFor(format: FormatName, request: string): string {
  const relations = format === 'deb' ? (parseAlternatives(request) ?? []) : [];
  return relations.length > 1 ? request.replace(/(?<=[\w+.])=([^\s|]+)/g, ' (= $1)').trim() : request.trim();
}

function treeFiles(
  { kind, purpose, placement, at }: RootRequest,
  packages: readonly RootPackage[],
  packed: (pkg: Package) => Output,
  { options, progress }: PackageContext,
): Output {
  const mountPackage = (item: RootPackage, mount: Mounter): TreeFile => {
    const { name, version, checksum } = item.entry;
    return 'pkg' in item
      ? { name, version, path: mount.read(packed(item.pkg)) }
      : { name, version, path: mountPackageFile(item, options, mount), published: { sha256: item.sha256, checksum } };
  };
  return runProgram<ImageSpecs['files']>(options, {
    command: ['image', 'files'],
    describe: (mount) => ({
      format: kind,
      packages: packages
        .toSorted((a, b) => (a.entry.name < b.entry.name ? -1 : 1))
        .map((item) => mountPackage(item, mount)),
      hidesDescriptions: ROOT_PURPOSES[purpose].hostsBuild,
    }),
    meta: progress.work(`root${labelOfRoot({ purpose, placement })}`, `${packages.length} packages of the tree`, at),
    specMeta: progress.plumbing('root', 'settings', at),
  }).out;
}

export function imageRootState(
  request: RootRequest,
  packed: (pkg: Package) => Output,
  context: PackageContext,
  relations: Relations,
): Built {
  const { options, progress } = context;
  const { owner, kind, platform, at } = request;
  const { reference, installer } = baseOfRoot(owner, request.purpose).image as RootImage;
  const base = imageState(reference, platform, options, progress.work('image', reference.value, reference.at));
  if (request.world.length === 0) return built(base);

  const packages = options.packagesOf(request);
  const requests = remainingRequests(request, packages, relations);
  const managers = installer ? [installer] : INSTALLERS[kind];
  const mounts = [WORK, ...CACHES[kind]].map((target): Mount => ({ type: 'discard', target, state: SCRATCH }));
  // The content of the files is the cache key, so the version of pkgsmith that wrote them does not count.
  if (packages.length > 0)
    mounts.push({ type: 'read', target: FILES, state: treeFiles(request, packages, packed, context) });
  const words = requests.map(({ value }) => argumentFor(kind, value));
  const names = [...packages.map(({ entry }) => entry.name), ...words];
  const { noCache } = options;
  const output = exec(
    base,
    {
      ...options.container,
      args: ['/bin/sh', '-c', scripts.install, 'install', managers.join(' '), FILES, ...words],
      env: MANAGER_ENVIRONMENT,
      cwd: WORK,
      platform,
      network: options.network ?? 'default',
      mounts,
    },
    {
      ...progress.work(`root${labelOfRoot(request)}`, `install ${names.join(' ')}`, at),
      ignoreCache: noCache === 'all' || noCache?.has(owner.name),
    },
  ).root;

  const explain: ExplainedOp['explain'] = (exitCode = 0): Diagnostic[] => {
    const unknown = requests[exitCode - FIRST_UNKNOWN_REQUEST];
    if (unknown) {
      const message = `cannot install ${quoted(unknown.value)}: neither the tree nor the repositories of ${reference.value} have it`;
      return [{ code: 'UnmetNeed', message, at: unknown.at }];
    }
    const message =
      exitCode === NO_MANAGER
        ? `cannot install ${names.join(', ')}: ${reference.value} has no ${managers.join(' or ')}`
        : `the package manager of ${reference.value} cannot install ${names.join(', ')}; the log above says why`;
    return [{ code: 'UnmetNeed', message, at, related: [reference.at] }];
  };
  return built(output, [{ explained: [{ output, explain }] }]);
}
