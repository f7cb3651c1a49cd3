// The steps that read all records of a repository: the one that writes the index, and the check of all/installable.
import { type Built, built, type ExplainedOp } from '../compiler/follow-ups';
import { type Mounter, runBusybox } from '../compiler/helper';
import type { CompileOptions } from '../compiler/options';
import { contextOf } from '../compiler/package-context';
import type { Place } from '../lib/diagnostics/place';
import type { Mount } from '../llb/exec';
import { SCRATCH, type State } from '../llb/state';
import type { Plan, Survey } from '../recipes/plan/plan';
import { withdrawnKeysOf } from '../recipes/plan/withdrawn';
import { mountIndexes } from '../roots/apk/indexes';
import { upstreamSetOf } from '../roots/apk/repositories';
import { remoteMounter } from '../roots/download';
import { describePublished } from '../roots/published-indexes';
import { filesAskedBy, type RemoteFile } from '../roots/reader';
import { FAULTS_FILE, type IndexSpec, type InstallableSpec, type RecordsSpec } from './contract/publishing';
import type { PackagingWarning } from './contract/specs';
import type { PackageFormat } from './format';
import { mountKeys, signingMeta, signsWith } from './repository';
import { packagingStep } from './step';

/** The plan for one platform, with the records of its new packages. */
export interface PlatformRecords {
  readonly plan: Plan;
  readonly records: State;
}

/** The platforms whose packages one index lists. The settings and the published index are those of the first. */
export type Platforms = readonly [PlatformRecords, ...PlatformRecords[]];

type PathOf = (file: RemoteFile) => string;

/** Makes a step's spec with `describe`, which is first called without mounts to learn the files of the repositories. */
function withRemoteFiles<Spec>(describe: (pathOf: PathOf) => Spec, options: CompileOptions, mount: Mounter): Spec {
  return describe(remoteMounter(filesAskedBy(describe), options, mount));
}

function recipesOf(platforms: Platforms): Survey['recipes'] {
  const all = platforms.flatMap(({ plan }) => plan.survey?.recipes ?? []);
  return [...new Map(all.map((recipe) => [`${recipe.name} ${recipe.version}`, recipe])).values()];
}

/** The places in the tree at which a step can report a warning. A warning's `place` is a position in this list. */
function placesOf({ name }: PackageFormat, platforms: Platforms): Place[] {
  const [{ plan }] = platforms;
  const { distribution, pkgfile, targets } = plan;
  const own = distribution[name]?.published?.at ?? distribution[name]?.at ?? pkgfile?.at ?? targets[0].at;
  return [own, ...recipesOf(platforms).map(({ at }) => at ?? own)];
}

function recordsSpecOf(
  format: PackageFormat,
  platforms: Platforms,
  options: CompileOptions,
  mount: Mounter,
): RecordsSpec {
  const [
    {
      plan: { distribution, published },
    },
  ] = platforms;
  return {
    format: format.name,
    fresh: platforms.map(({ plan, records }) => ({
      architecture: format.architectureOf(plan.platforms.target),
      path: mount.read(records),
    })),
    published: withRemoteFiles((pathOf) => describePublished(published, pathOf), options, mount),
    withdrawn: withdrawnKeysOf(distribution, format.name),
    recipes: recipesOf(platforms).map(({ name, version }) => ({ name, version })),
    ...format.settingsOf?.(distribution),
  };
}

export function indexSpecOf(
  format: PackageFormat,
  platforms: Platforms,
  options: CompileOptions,
  mount: Mounter,
): IndexSpec {
  const [{ plan }] = platforms;
  const [folders, kept] = [format.foldersOf(plan), options.earlierOutput];
  const { generation = 0, date, release, architectures, hashedPaths } = plan.published?.earlier ?? {};
  const { history, unlisted } = plan.survey ?? {};
  const bookkeeping = (pathOf: PathOf): Pick<IndexSpec, 'history' | 'unlisted'> => ({
    history: history && {
      folder: folders.history,
      entries: history.map((location) => pathOf({ location, isLive: true })),
      fileTime: options.fileTime,
    },
    unlisted: unlisted && pathOf({ location: unlisted, isLive: true }),
  });
  return {
    ...recordsSpecOf(format, platforms, options, mount),
    ...withRemoteFiles(bookkeeping, options, mount),
    folder: folders.index,
    earlier: { generation, date, release, architectures, hashedPaths },
    keepReleases: plan.pkgfile?.keepReleases,
    time: options.sourceDateEpoch,
    earlierOutput: kept && { path: mount.part(kept.state, kept.folder), shownAs: kept.folder },
    keys: signsWith(plan, options) ? mountKeys(format, plan, mount) : undefined,
    leavesUnsigned: (plan.publicKeys && options.leavesUnsigned) || undefined,
    warnings: mount.write(SCRATCH),
  };
}

/**
 * Writes the index of the new and the published packages. Its files keep the time at which they are written, even with
 * `sourceDateEpoch`, because servers, clients and rsync tell by that time whether a file has changed.
 */
export function indexStep(format: PackageFormat, platforms: Platforms, options: CompileOptions): Built {
  const [{ plan }] = platforms;
  const context = contextOf(plan.targets[0], options, plan.name);
  const { out, written, spec } = packagingStep(
    'index',
    (mount) => indexSpecOf(format, platforms, options, mount),
    signingMeta(plan, `${format.title} index`, context),
    context,
  );
  // Only a comparison with the published repository can give a warning.
  const source = {
    state: written(spec.warnings),
    places: placesOf(format, platforms),
    isUncached: spec.keys !== undefined,
  };
  return built(out, [{ packagingWarnings: plan.survey?.history ? [source] : [] }]);
}

/** Checks that the newest release of every package can be installed. The result is empty. */
export function installableStep(format: PackageFormat, platforms: Platforms, options: CompileOptions): Built {
  const [{ plan }] = platforms;
  const context = contextOf(plan.targets[0], options, plan.name);
  const [{ distribution }, upstream, places] = [plan, plan.survey?.upstream ?? [], placesOf(format, platforms)];
  const describeUpstream = (pathOf: PathOf): InstallableSpec['upstream'] =>
    upstream.map(({ location, sha256, sha512, priority }) => ({
      path: pathOf({ location, sha256 }),
      sha256,
      sha512,
      priority,
    }));
  const { out: findings } = packagingStep(
    'installable',
    (mount) => ({
      ...recordsSpecOf(format, platforms, options, mount),
      ...(format.name === 'apk'
        ? { upstream: [], apkIndexes: mountIndexes(upstreamSetOf(distribution, plan.platforms.target), options, mount) }
        : { upstream: withRemoteFiles(describeUpstream, options, mount) }),
      // A Pkgfile may leave out the system's repositories for RPM, whose roots never come from repositories, and for a
      // distribution whose root is an image.
      isSystemUnknown: upstream.length === 0 && (format.name === 'rpm' || distribution.rootImage !== undefined),
    }),
    context.progress.work('installable', `${format.title}s`, places[0] as Place),
    context,
  );
  // The output of a failed step cannot be read, so a second step gives the verdict.
  const mounts: Mount[] = [
    { type: 'read', target: '/findings', state: findings },
    { type: 'write', target: '/out', state: SCRATCH },
  ];
  const meta = context.progress.work('installable', 'verdict', places[0] as Place);
  const script = `[ ! -e "$0" ] || { /bin/busybox grep '"message"' "$0"; exit 1; }`;
  const output = runBusybox(options, ['sh', '-c', script, `/findings/${FAULTS_FILE}`], mounts, meta).written('/out');
  const explain: ExplainedOp['explain'] = async (_code, read) => {
    const faults = JSON.parse(String(await read(findings, FAULTS_FILE))) as PackagingWarning[];
    return faults.map(({ message, place }) => ({ code: 'NotInstallable', message, at: places[place] }));
  };
  return built(output, [{ explained: [{ output, explain }], packagingWarnings: [{ state: findings, places }] }]);
}
