import { posix } from 'node:path';
import { built, type Built } from '../../compiler/follow-ups';
import { gathered } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { DEB_NAME } from '../../lib/deb/relations';
import type { LocatedString } from '../../lib/diagnostics/place';
import { type Output, SCRATCH, type State } from '../../llb/state';
import { isDebugPackage, mainOf, type Package } from '../../recipes/expand/package';
import type { Distribution } from '../../recipes/format/distribution';
import { architectureIn, dependenciesIn, versionIn } from '../../recipes/package-formats';
import { debRules, preDependenciesOf } from '../../recipes/package-formats/deb';
import type { Plan } from '../../recipes/plan/plan';
import { isShipped } from '../../recipes/plan/shipped';
import { componentOf, PACKED_DEB, suiteOf } from '../../roots/deb/specs';
import { PACKED, poolPathOf } from '../contract/names';
import { commonPackSpec, debugNamesOf, sharedPartsOf } from '../deb-and-rpm';
import { translatedRelations, type Translator } from '../foreign-relations';
import type { PackageFormat, Packed, Shipment } from '../format';
import { explainedByExitCode, declarationFaults } from '../declarations';
import { report } from '../report';
import { packagingStep } from '../step';

const loadPublished = (): typeof import('../../roots/deb/published') =>
  require('../../roots/deb/published') as typeof import('../../roots/deb/published');

const loadChoice = (): typeof import('../../roots/deb/choose') =>
  require('../../roots/deb/choose') as typeof import('../../roots/deb/choose');

const rules: Translator = {
  ...debRules,
  fromApk(_key, name, bound) {
    if (!DEB_NAME.test(name)) return undefined;
    return bound ? `${name} (${bound.operator.replace(/^[<>]$/, '$&$&')} ${bound.version})` : name;
  },
  lacks: {},
};

function usualSectionOf(pkg: Package): string {
  if (isDebugPackage(pkg)) return 'debug';
  return /^lib.*-dev$/.test(pkg.name) ? 'libdevel' : pkg.name.startsWith('lib') ? 'libs' : 'misc';
}

function pack(pkg: Package, compiled: CompiledStages): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const scanned = report(pkg, compiled);
  const own = pkg.recipe.deb;
  const listOf = (
    key: 'recommends' | 'suggests' | 'breaks' | 'provides' | 'conflicts' | 'replaces' | 'triggers',
  ): string[] => own?.[key].map(({ value }) => value) ?? [];
  const preDepends = preDependenciesOf(pkg);
  // Debug data fits only the programs of the same build.
  const described = isDebugPackage(pkg) && isShipped(mainOf(pkg)) ? [mainOf(pkg)] : [];
  const sysroot = compiled.planned
    .get(mainOf(pkg))
    ?.inputs.find(({ root }) => root?.purpose === 'sysroot' && root.kind === 'deb')?.root;
  const { out } = packagingStep(
    'debPack',
    (mount) => ({
      ...commonPackSpec(rules, pkg, own?.scripts, scanned.state, compiled, mount),
      relations: {
        depends: [
          ...dependenciesIn('deb', pkg).filter((need) => !preDepends.includes(need)),
          ...described.map((main) => rules.exactly(main.name, versionIn('deb', main))),
        ],
        preDepends,
        suggests: listOf('suggests'),
        breaks: listOf('breaks'),
        recommends: listOf('recommends'),
        provides: [...listOf('provides'), ...translatedRelations(rules, 'provides', pkg), ...debugNamesOf(rules, pkg)],
        conflicts: listOf('conflicts'),
        replaces: [...listOf('replaces'), ...translatedRelations(rules, 'replaces', pkg)],
      },
      section: own?.section?.value ?? usualSectionOf(pkg),
      priority: own?.priority,
      multiArch: own?.multiArch,
      triggers: listOf('triggers'),
      fields: Object.fromEntries(Array.from(own?.fields ?? [], ([name, { value }]) => [name, value])),
      copyright: pkg.recipe.copyright?.value,
      compression: pkg.distribution.deb?.compression,
      hasOwnDepends: rules.dependencyKey.isGivenIn(pkg),
      buildRoot: mount.read(compiled.builds.get(mainOf(pkg))?.prepared ?? SCRATCH, false),
      sysroot: sysroot && mount.read(compiled.results.root(sysroot, contextOf(mainOf(pkg), compiled.options)), false),
    }),
    context.progress.work('pack', 'DEB', pkg.at),
    context,
  );
  return built(out, [
    scanned,
    {
      packagingWarnings: [{ state: out, places: [pkg.at] }],
      explained: explainedByExitCode(out, declarationFaults('deb', pkg)),
    },
  ]);
}

/**
 * The pool folder for a suite's new packages. Named distributions share a folder, because `claimsOf` makes them have
 * different release suffixes, and so different file names. In a tree without distributions, only `stable` uses that
 * folder, and every other suite uses `pool/SUITE/`.
 */
function poolOf(distribution: Distribution): string {
  const isShared = distribution.format !== undefined || suiteOf(distribution) === 'stable';
  return posix.join('pool', isShared ? '' : suiteOf(distribution), componentOf(distribution));
}

const pathOf = (pkg: Package): string =>
  poolPathOf(mainOf(pkg).name, pkg.name, versionIn('deb', pkg), architectureIn('deb', pkg), poolOf(pkg.distribution));

function ship(plan: Plan, packed: readonly Packed[], { options }: CompiledStages): Shipment {
  const meta = contextOf(plan.targets[0], options, plan.name).progress.plumbing(
    'repository',
    'files',
    plan.targets[0].at,
  );
  const copies = (file: string, to: (index: number) => string): State =>
    gathered(
      packed.map(({ state, folder = '' }, index) => ({ copy: state, from: posix.join(folder, file), to: to(index) })),
      options,
      meta,
    );
  return {
    files: [copies(PACKED_DEB, (index) => `/${pathOf(plan.packaged[index] as Package)}`)],
    records: copies(PACKED.record, (index) => `/${index}`),
  };
}

function claimsOf(distribution: Distribution): LocatedString[] {
  const { deb: section, releaseSuffix: suffix, at } = distribution;
  if (!at) return [];
  const files = `${poolOf(distribution)}/*/*/NAME_VERSION-RELEASE${suffix?.value ?? ''}_ARCH.deb`;
  return [
    { value: `dists/${suiteOf(distribution)}; give each its own "suite"`, at: section?.suite?.at ?? at },
    { value: `${files}; give each its own "releaseSuffix"`, at: suffix?.at ?? at },
  ];
}

export const deb: PackageFormat = {
  ...sharedPartsOf(rules),
  pack,
  ship,
  pathOf,
  foldersOf: ({ distribution }) => ({
    index: `dists/${suiteOf(distribution)}`,
    history: `history/${suiteOf(distribution)}`,
  }),
  settingsOf: (distribution) => ({
    suite: {
      suite: suiteOf(distribution),
      component: componentOf(distribution),
      origin: distribution.deb?.origin?.value,
      label: distribution.deb?.label?.value,
    },
    pool: poolOf(distribution),
  }),
  findUpstream: (...args) => loadChoice().findDebUpstream(...args),
  claimsOf,
  findPublished: (...args) => loadPublished().findPublishedDebs(...args),
};
