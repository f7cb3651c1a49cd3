import { type Built, built, type FollowUps } from '../../compiler/follow-ups';
import { type Mounter, mountingOnce } from '../../compiler/helper';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import type { Diagnostic } from '../../lib/diagnostics/diagnostics';
import type { Output } from '../../llb/state';
import { mainOf, type Package } from '../../recipes/expand/package';
import { dependenciesIn } from '../../recipes/package-formats';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { JointPackSpec, PackSpec } from '../contract/specs';
import { declarationFaults, declarationsOf, explainedByExitCode } from '../declarations';
import { ownersIn } from '../../recipes/expand/setup';
import { placesOfReport, report, reportSpecOf } from '../report';
import { packagingStep } from '../step';
import { inPlace } from './in-place';

function declaredKeys(pkg: Package): Pick<PackSpec, 'provides' | 'more' | 'scripts' | 'owners'> {
  const { maintainer, commit } = pkg;
  const { apk, owners } = pkg.recipe;
  if (!apk)
    return {
      more: maintainer === undefined ? undefined : { maintainer },
      owners: owners.size > 0 ? ownersIn('apk', pkg) : undefined,
    };
  const values = (all: readonly LocatedString[]): string[] => all.map(({ value }) => value);
  const scripts = Array.from(
    apk.scripts?.given.keys() ?? [],
    (name) => [name, apk.scripts?.[name]?.value ?? ''] as const,
  );
  return {
    provides: values(apk.provides),
    more: {
      replaces: values(apk.replaces),
      provider_priority: apk.providerPriority,
      replaces_priority: apk.replacesPriority,
      triggers: values(apk.triggers).join(' ') || undefined,
      maintainer,
      commit: commit?.replace(/\s+/g, ' '),
    },
    scripts: Object.fromEntries(scripts.sort(([a], [b]) => (a < b ? -1 : 1))),
    owners: ownersIn('apk', pkg),
  };
}

const hasScripts = ({ recipe: { apk } }: Package): boolean => (apk?.scripts?.given.size ?? 0) > 0;

function packSpecOf(pkg: Package, compiled: CompiledStages, mount: Mounter, mountReport: () => string): PackSpec {
  const { url, license } = pkg.recipe;
  const accounts = pkg.fileOwners === 'root' ? undefined : compiled.builds.get(mainOf(pkg))?.root;
  return {
    root: mount.read(compiled.results.files(pkg)),
    report: mountReport(),
    accounts: accounts ? mount.part(accounts, '/etc') : undefined,
    origin: mainOf(pkg).name,
    url: url?.value,
    license: license?.value,
    depends: dependenciesIn('apk', pkg),
    isNoarch: pkg.recipe.noarch || undefined,
    time: compiled.options.sourceDateEpoch ?? pkg.defaultTime,
    fileOwners: pkg.fileOwners,
    fileCapabilities: pkg.fileCapabilities,
    followsMelange: pkg.melangeScan !== undefined,
    hasRepositories:
      (hasScripts(pkg) && pkg.dependsOnScriptInterpreters && Boolean(pkg.distribution.apk?.repositories.length)) ||
      undefined,
    compressesManuals: pkg.distribution.apk?.compressManuals || undefined,
    ...declaredKeys(pkg),
    ...declarationsOf(pkg),
  };
}

export function pack(pkg: Package, compiled: CompiledStages): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const scanned = report(pkg, compiled);
  const describe = (mount: Mounter): PackSpec => packSpecOf(pkg, compiled, mount, () => mount.read(scanned.state));
  const { out } = packagingStep('pack', describe, context.progress.work('pack', 'APK', pkg.at), context);
  const packagingWarnings = hasScripts(pkg) || pkg.recipe.services.length > 0 ? [{ state: out, places: [pkg.at] }] : [];
  return built(out, [
    scanned,
    { packagingWarnings, explained: explainedByExitCode(out, declarationFaults('apk', pkg)) },
  ]);
}

/** Describes a step that scans and packs several packages of one recipe. */
interface JointPacking {
  readonly describe: (mount: Mounter) => JointPackSpec;
  /** Tells the frontend where to read the step's warnings, which are in `output`, and how to explain its exit codes. */
  readonly followUpsOf: (output: Output) => Partial<FollowUps>;
}

export function jointPackingOf(members: readonly Package[], compiled: CompiledStages): JointPacking {
  const places = members.map(placesOfReport);
  const faults = [
    ...members.map(({ name, at }): Diagnostic => ({
      code: 'NotPackageable',
      message: `${name} cannot be packed, and the log above says why`,
      at,
    })),
    ...members.flatMap((pkg) => declarationFaults('apk', pkg)),
  ];
  return {
    describe(eachTime) {
      const { mount, build } = inPlace(mainOf(members[0] as Package), compiled, mountingOnce(eachTime));
      const specs = members.map((pkg, index) => ({
        scan: reportSpecOf(pkg, compiled, mount),
        pack: packSpecOf(pkg, compiled, mount, () => `/tmp/${pkg.name}`),
        firstPlace: places.slice(0, index).flat().length,
      }));
      return { members: specs, build };
    },
    followUpsOf: (output) => ({
      packagingWarnings: [{ state: output, places: places.flat() }],
      explained: explainedByExitCode(output, faults),
    }),
  };
}

/** Scans and packs several packages of one recipe in one step. Each package gets a folder of its name in the output. */
export function packTogether(members: readonly Package[], compiled: CompiledStages): Built<Output> {
  const main = mainOf(members[0] as Package);
  const context = contextOf(main, compiled.options);
  const { describe, followUpsOf } = jointPackingOf(members, compiled);
  const meta = context.progress.work('pack', `${members.length} APKs, with their scans`, main.at);
  const { out } = packagingStep('packTogether', describe, meta, context);
  return built(out, [followUpsOf(out)]);
}
