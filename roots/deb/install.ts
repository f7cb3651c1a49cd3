// The graph of a Debian root. For each layer, our program checks and unpacks the packages, and the root's own dpkg installs them.
import { built, type Built, type ExplainedOp } from '../../compiler/follow-ups';
import { type Mounter, runProgram } from '../../compiler/helper';
import { inBatches } from '../../compiler/layers';
import type { CompileOptions } from '../../compiler/options';
import type { PackageContext } from '../../compiler/package-context';
import scripts from '../../generated/deb-scripts.json';
import { needsWithin, roundsOf, withNeeds } from '../../lib/deb/order';
import type { DebEntry } from '../../lib/deb/packages';
import type { Diagnostic } from '../../lib/diagnostics/diagnostics';
import { type Command, exec } from '../../llb/exec';
import { file } from '../../llb/file';
import { type OpMeta, type Output, SCRATCH, type State } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import { debRules } from '../../recipes/package-formats/deb';
import { labelOfRoot, type RootPackage, type RootRequest } from '../../recipes/plan/input';
import { ROOT_PURPOSES } from '../../recipes/plan/root-purposes';
import { mountPackageFile } from '../download';
import { type DebFile, FAULT_FILE, PACKED_DEB, type PrepareSpec, type UnpackSpec } from './specs';

const MIB = 1024 * 1024;
/** Packages of at least these installed sizes go into layers of their own, with their dependencies. */
const SIZE_CLASSES = [32 * MIB, MIB];
const SMALLEST_LAYER = 32 * MIB;
/**
 * The limit on the packages in one layer. The exit code gives the position of a package that has failed, so it must fit
 * in a byte, and each package is a separate mount.
 */
const MOST_IN_A_LAYER = 250;
const WORK = '/run/pkgsmith-debs';

type Needs = ReturnType<typeof needsWithin>;

/**
 * Splits a root into layers. The essential packages are the first layer, so that all roots share it. The split depends
 * only on the packages.
 */
function layersOf(entries: readonly DebEntry[], needs: Needs, isOwn: (entry: DebEntry) => boolean): DebEntry[][] {
  const layers: DebEntry[][] = [];
  let rest = entries;
  const take = (wanted: readonly DebEntry[], least = 0): void => {
    const closure = withNeeds(wanted, needs);
    const layer = rest.filter((entry) => closure.has(entry));
    if (layer.length === 0 || layer.reduce((sum, { installedSize = 0 }) => sum + installedSize, 0) < least) return;
    layers.push(layer);
    rest = rest.filter((entry) => !closure.has(entry));
  };
  const takeInParts = (wanted: readonly DebEntry[], least: number): void => {
    const part: DebEntry[] = [];
    for (const entry of withNeeds(wanted, needs).size > MOST_IN_A_LAYER ? wanted : []) {
      const closure = withNeeds([...part, entry], needs);
      if (rest.filter((one) => closure.has(one)).length > MOST_IN_A_LAYER) take(part.splice(0));
      part.push(entry);
    }
    take(wanted, least);
  };
  take(entries.filter(({ isEssential, name }) => isEssential || name === 'usr-is-merged'));
  for (const least of SIZE_CLASSES)
    takeInParts(
      rest.filter((entry) => (entry.installedSize ?? 0) >= least && !isOwn(entry)),
      SMALLEST_LAYER,
    );
  takeInParts(rest, 0);
  return layers;
}

/**
 * The arguments for each call of dpkg in a layer. The base layer uses `--force-depends`, because the essential packages
 * depend on each other and their files are already unpacked. There base-passwd is installed first, because the other
 * packages need its accounts.
 */
function callsOf(layer: readonly DebEntry[], needs: Needs, isBase: boolean): string[] {
  const namesOf = (some: readonly DebEntry[]): string => some.map(({ name }) => name).join(' ');
  if (!isBase) return roundsOf(layer, needs).map(namesOf);
  const isFirst = ({ name }: DebEntry): boolean => name === 'base-passwd';
  return [layer.filter(isFirst), layer.filter((entry) => !isFirst(entry))]
    .filter(({ length }) => length > 0)
    .map((some) => `--force-depends ${namesOf(some)}`);
}

function mountDeb(
  item: RootPackage,
  request: RootRequest,
  packed: (pkg: Package) => Output,
  options: CompileOptions,
  mount: Mounter,
): DebFile {
  const { name, version } = item.entry;
  const isOwn = 'pkg' in item || request.published?.files.get(name)?.sha256 === item.sha256;
  const hidesDescription = (isOwn && ROOT_PURPOSES[request.purpose].hostsBuild) || undefined;
  return 'pkg' in item
    ? { name, version, hidesDescription, path: mount.part(packed(item.pkg), PACKED_DEB) }
    : { name, version, hidesDescription, path: mountPackageFile(item, options, mount), sha256: item.sha256 };
}

/** Unpacks some of a root's packages onto `base`, and records them as installed. It runs nothing of the root. */
export function unpackedDebs(
  request: RootRequest,
  packed: (pkg: Package) => Output,
  { options, progress }: PackageContext,
  { packages, base }: { readonly packages: readonly RootPackage[]; readonly base: State },
): State {
  return inBatches(packages).reduce(
    (earlier, batch) =>
      runProgram<UnpackSpec>(options, {
        command: ['deb', 'unpack'],
        base: earlier,
        describe: (mount) => ({
          packages: batch.map((item) => mountDeb(item, request, packed, options, mount)),
          architecture: debRules.architectureOf(request.platform),
          allNames: earlier ? undefined : packages.map(({ entry }) => entry.name),
          isSysroot: request.purpose === 'sysroot' || undefined,
        }),
        meta: progress.work(`root${labelOfRoot(request)}`, `unpack ${batch.length} DEBs`, request.at),
        specMeta: progress.plumbing('root', 'settings', request.at),
      }).out,
    base,
  );
}

/**
 * Gives the folder from which dpkg installs a layer, without the step that checks and inflates the packages. That step
 * is needed only for downloads, so the result is undefined unless the tree has just built every package.
 */
function folderOfOwnDebs(
  packages: readonly RootPackage[],
  packed: (pkg: Package) => Output,
  meta: OpMeta,
): State | undefined {
  const copies = packages.flatMap((item) =>
    'pkg' in item ? { copy: packed(item.pkg), from: PACKED_DEB, to: `/${item.entry.name}.deb` } : [],
  );
  const names = Buffer.from(packages.map(({ entry }) => `${entry.name}\n`).join(''));
  return copies.length === packages.length
    ? file(SCRATCH, [...copies, { write: '/names', data: names }], meta)
    : undefined;
}

/** The error for a root whose first layer has failed on a builder that lists no emulator for its platform. */
function lackOfEmulator({ platform, purpose, at }: RootRequest): Diagnostic {
  const advice = {
    build: '; to cross-compile instead, give the recipe "buildPlatform: worker"',
    image: '; with "scripts: false" under "image", none is needed',
  };
  const message = `dpkg has failed. A Debian root for ${platform.id} needs an emulator, and the builder lists none`;
  return {
    code: 'BadPackage',
    message: message + (purpose === 'build' || purpose === 'image' ? advice[purpose] : ''),
    at,
  };
}

/**
 * Installs a root. The packages in `late` get the last layer to themselves, and no other package may depend on one of
 * them. `layers` has the root after each of its layers, of which the first has the essential packages.
 */
export function debRootState(
  request: RootRequest,
  packed: (pkg: Package) => Output,
  { options, progress }: PackageContext,
  late: readonly RootPackage[] = [],
): Built & { readonly layers: readonly State[] } {
  const { platform, at } = request;
  const items = new Map<DebEntry, RootPackage>(options.packagesOf(request).map((item) => [item.entry, item]));
  const needs = needsWithin([...items.keys()]);
  const last = [...items.keys()].filter(({ name }) => late.some(({ entry }) => entry.name === name));
  const early = [...items.keys()].filter((entry) => !last.includes(entry));
  const layers = [
    ...layersOf(early, needs, (entry) => 'pkg' in (items.get(entry) ?? {})),
    ...(last.length > 0 ? [last] : []),
  ];

  const explained: ExplainedOp[] = [];
  const states: State[] = [];
  // Each layer has a step that inflates and checks its DEBs. These steps run one after the other, so that the first
  // ends early and dpkg can install one layer while the next is inflated.
  let turn: State = SCRATCH;
  for (const [index, layer] of layers.entries()) {
    const phase = `root${labelOfRoot(request)}`;
    const count = `${layer.length} of ${items.size} DEBs`;
    const prepared = runProgram<PrepareSpec>(options, {
      command: ['deb', 'prepare'],
      describe(mount) {
        if (turn) mount.read(turn);
        return {
          packages: layer.map((entry) => mountDeb(items.get(entry) as RootPackage, request, packed, options, mount)),
          base:
            index === 0 ? { root: mount.write(SCRATCH), architecture: debRules.architectureOf(platform) } : undefined,
          turn: mount.write(SCRATCH),
        };
      },
      meta: progress.work(phase, `check ${count}`, at),
      specMeta: progress.plumbing('root', 'settings', at),
    });
    turn = prepared.written(prepared.spec.turn);
    const own = layer === last ? folderOfOwnDebs(late, packed, progress.plumbing('root', 'own DEBs', at)) : undefined;
    // Some packages' scripts write random data. So if this op or the content of its inputs changed in a release, the roots
    // with such packages would change, and the users' instructions on them would run again.
    const command: Command = {
      args: ['/bin/sh', '-ec', scripts.configure, 'configure', ...callsOf(layer, needs, index === 0)],
      env: new Map([
        ['PATH', '/usr/sbin:/usr/bin:/sbin:/bin'],
        ['HOME', '/root'],
      ]),
      cwd: WORK,
      platform,
      network: 'none',
      hostname: 'pkgsmith',
      mounts: [{ type: 'discard', target: WORK, state: own ?? prepared.out }],
      keysRootByContent: index === 0,
    };
    const output: Output = exec(
      prepared.spec.base ? prepared.written(prepared.spec.base.root) : (states.at(-1) ?? SCRATCH),
      command,
      progress.work(phase, `configure ${count}`, at),
    ).root;
    const explain: ExplainedOp['explain'] = async (exitCode, read) => {
      const fault = await read(prepared.out, FAULT_FILE).then(String, () => '');
      const failed = layer[(exitCode ?? 0) - 1];
      const isForeign = platform.architecture !== options.workerPlatform.architecture;
      if (!fault && index === 0 && isForeign && !options.kernelRuns?.(platform)) return [lackOfEmulator(request)];
      const cause = `its files clash with another package's, or a maintainer script has failed; the log above says which`;
      const message =
        fault ||
        (failed
          ? `dpkg cannot install ${failed.name} ${failed.version}: ${cause}`
          : 'dpkg has failed, and the log above says why');
      return [{ code: 'BadPackage', message, at }];
    };
    explained.push({ output, explain });
    states.push(output);
  }
  return { ...built(states.at(-1) ?? SCRATCH, [{ explained }]), layers: states };
}
