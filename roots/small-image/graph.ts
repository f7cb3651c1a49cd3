// The graph of NAME/image. A whole root is installed first, and the image takes some of its files.
//
// The lower layers come from the root as it is before the recipe's own packages are installed, so a new release of those
// packages leaves the lower layers cached. The top layer has those packages, the changes of their scripts, and the database.
import { withApkScripts } from '../../compiler/apk-scripts';
import { built, type Built, type ExplainedOp } from '../../compiler/follow-ups';
import { type Mounter, runProgram } from '../../compiler/helper';
import { DEFAULT_PATH, imageSettingsOf } from '../../compiler/image-config';
import type { Results } from '../../compiler/inputs';
import { overlay } from '../../compiler/layers';
import type { PackageContext } from '../../compiler/package-context';
import { withSetups } from '../../compiler/runtime';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { type Output, SCRATCH, type State } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import type { RootKindName } from '../../recipes/format/format-names';
import { packageArchitecture } from '../../recipes/format/platform';
import { hasOwnFiles, runsScripts } from '../../recipes/plan/image-requests';
import type { RootPackage, RootRequest } from '../../recipes/plan/input';
import { rootState } from '../apk/install';
import { debRootState, unpackedDebs } from '../deb/install';
import { imagePackagesAmong } from './packages';
import { ERRORS_FILE, PLACED_SETTINGS, type PlacedSetting, type SelectionSpec, type SmallImageSpecs } from './specs';

type Packed = (pkg: Package) => Output;

/** The root at three points of its installation. */
interface Roots {
  readonly essential?: State;
  /** The root before the recipe's own packages and their dependents are installed. */
  readonly early: State;
  readonly whole: State;
}

function installedRoots(
  request: RootRequest,
  late: readonly RootPackage[],
  packed: Packed,
  context: PackageContext,
): Built<Roots> {
  const { kind, owner, at } = request;
  if (kind === 'deb' && runsScripts(owner)) {
    const root = debRootState(request, packed, context, late);
    const early = root.layers.at(late.length > 0 ? -2 : -1) ?? SCRATCH;
    return built({ essential: root.layers[0], early, whole: root.state }, [root]);
  }
  const install = (packages: readonly RootPackage[], base: State): Built => {
    if (packages.length === 0) return built(base);
    if (kind === 'deb') {
      // base-files comes first, because in newer releases it has the symlinks from /bin, /sbin and /lib into /usr.
      const sorted = packages.toSorted(
        (a, b) => Number(b.entry.name === 'base-files') - Number(a.entry.name === 'base-files'),
      );
      return built(unpackedDebs(request, packed, context, { packages: sorted, base }));
    }
    const awaitsScripts = runsScripts(owner);
    const root = rootState(request, packed, context, { packages, base, awaitsScripts });
    const entries = packages.map(({ entry }) => entry);
    return awaitsScripts ? withApkScripts(root, entries, { phase: 'root/image', at }, context) : built(root);
  };
  const early = install(
    context.options.packagesOf(request).filter(({ entry }) => !namesOf(late).includes(entry.name)),
    SCRATCH,
  );
  const whole = install(late, early.state);
  return built({ early: early.state, whole: whole.state }, [early, whole]);
}

/** The programs that a container runs: its entry point or else its command, and its health check. */
const commandsOf = ({ recipe: { image } }: Package): LocatedString[] =>
  [image?.entrypoint[0] ?? image?.cmd[0], image?.healthcheck?.command[0]].flatMap((command) => command ?? []);

function placesOf(pkg: Package): Place[] {
  const { drop = [], keep = [], without = [], user } = pkg.recipe.image ?? {};
  const image = { at: pkg.recipe.given.get('image') ?? pkg.at };
  const settings: Record<PlacedSetting, readonly { at: Place }[]> = {
    image: [image],
    user: [user ?? image],
    commands: commandsOf(pkg),
    drop,
    keep,
    without,
  };
  return PLACED_SETTINGS.flatMap((key) => settings[key].map(({ at }) => at));
}

const namesOf = (packages: readonly RootPackage[]): string[] => packages.map(({ entry }) => entry.name);
const valuesOf = (written: readonly LocatedString[] = []): string[] => written.map(({ value }) => value);

export function smallImage(request: RootRequest, packed: Packed, results: Results, context: PackageContext): Built {
  const { pkg, options, progress } = context;
  const packages = options.packagesOf(request);
  const { kept, late, groups } = imagePackagesAmong(packages, request);
  const roots = installedRoots(request, late, packed, context);
  const fromTree = request.candidates.filter(({ name }) => namesOf(packages).includes(name));
  // No script has set up the accounts of a recipe without files, nor those of a DEB that was only unpacked.
  const unscripted = [
    ...(request.kind === 'deb' && !runsScripts(pkg) ? fromTree : []),
    ...(hasOwnFiles(pkg) ? [] : [pkg]),
  ];
  const whole = withSetups(roots.state.whole, unscripted, results, context);

  const { image, given } = pkg.recipe;
  const at = given.get('image') ?? pkg.at;
  const specMeta = progress.plumbing('image', 'settings', at);
  const selection = (root: State, among: readonly RootPackage[], mount: Mounter): SelectionSpec => ({
    format: request.kind as RootKindName,
    root: mount.read(root, false),
    essentialRoot: roots.state.essential ? mount.read(roots.state.essential, false) : undefined,
    drop: valuesOf(image?.drop),
    keep: valuesOf(image?.keep),
    fromTree: namesOf(among.filter((item) => 'pkg' in item || fromTree.some(({ name }) => name === item.entry.name))),
    keepsTreeTimes: options.sourceDateEpoch !== undefined,
  });
  const lower = runProgram<SmallImageSpecs['layers']>(options, {
    command: ['small-image', 'layers'],
    describe: (mount) => ({
      ...selection(roots.state.early, groups.flat(), mount),
      groups: groups.map((group) => ({ packages: namesOf(group), folder: mount.write(SCRATCH) })),
    }),
    meta: progress.work('image', `layers of ${groups.flat().length} packages`, at),
    specMeta,
  });
  const layers = roots.state.early ? [...lower.spec.groups.map(({ folder }) => lower.written(folder)), lower.out] : [];

  const { env, user, workdir = '/' } = imageSettingsOf(pkg);
  const complete = (onlyReports?: boolean): ReturnType<typeof runProgram<SmallImageSpecs['top']>> =>
    runProgram<SmallImageSpecs['top']>(options, {
      command: ['small-image', 'top'],
      base: overlay(layers, options, progress.plumbing('image', 'layers', at)),
      describe: (mount) => ({
        ...selection(whole, packages, mount),
        packages: namesOf(kept),
        without: valuesOf(image?.without),
        architecture: packageArchitecture(request.platform),
        fallbackId: pkg.distribution.format ? pkg.distribution.name : 'linux',
        commands: valuesOf(commandsOf(pkg)),
        searchPath: env.get('PATH') ?? DEFAULT_PATH,
        workdir,
        user,
        volumes: valuesOf(image?.volumes),
        report: mount.write(SCRATCH),
        onlyReports,
      }),
      meta: progress.work('image', 'top layer and checks', at),
      specMeta,
    });
  const [top, places] = [complete(), placesOf(pkg)];
  // The step lists its errors in a file, but BuildKit gives no access to the files of a failed step. To show the errors
  // at their lines, the step runs once more with `onlyReports`. The build fails all the same.
  const explain: ExplainedOp['explain'] = async (_, read) => {
    const again = complete(true);
    const text = await read(again.written(again.spec.report), ERRORS_FILE).then(String, () => '[]');
    const errors = JSON.parse(text) as { message: string; place: number }[];
    return errors.map(({ message, place }) => ({ code: 'BrokenImage', message, at: places[place] }));
  };
  const packagingWarnings = [{ state: top.written(top.spec.report), places }];
  return built(top.out, [roots, { explained: [{ output: top.out, explain }], packagingWarnings }]);
}
