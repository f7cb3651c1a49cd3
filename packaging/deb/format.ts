import { posix } from 'node:path';
import { built, type Built } from '../../compiler/follow-ups';
import { gathered } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { DEB_NAME } from '../../lib/deb/relations';
import type { LocatedString } from '../../lib/diagnostics/place';
import { type Output, SCRATCH } from '../../llb/state';
import { mainOf, type Package } from '../../recipes/expand/package';
import type { Distribution } from '../../recipes/format/distribution';
import { dependenciesIn, versionIn } from '../../recipes/package-formats';
import { debRules } from '../../recipes/package-formats/deb';
import type { Plan } from '../../recipes/plan/plan';
import { PACKED_DEB, suiteOf } from '../../roots/deb/specs';
import { PACKED, poolPathOf } from '../contract/names';
import { commonPackSpec, keySpecOf, mountEarlier, sharedPartsOf } from '../deb-and-rpm';
import { translatedRelations, type Translator } from '../foreign-relations';
import type { PackageFormat, Packed } from '../format';
import { explainedByExitCode, ownerFaults } from '../owners';
import { report } from '../report';
import { repositoryState, signingMeta } from '../repository';
import { packagingStep } from '../step';

const loadPublished = (): typeof import('../../roots/deb/published') =>
  require('../../roots/deb/published') as typeof import('../../roots/deb/published');

const rules: Translator = {
  ...debRules,
  fromApk(_key, name, bound) {
    if (!DEB_NAME.test(name)) return undefined;
    return bound ? `${name} (${bound.operator.replace(/^[<>]$/, '$&$&')} ${bound.version})` : name;
  },
  lacks: {},
};

function pack(pkg: Package, compiled: CompiledStages): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const scanned = report(pkg, compiled);
  const own = pkg.recipe.deb;
  const listOf = (key: 'recommends' | 'provides' | 'conflicts' | 'replaces'): string[] =>
    own?.[key].map(({ value }) => value) ?? [];
  const { out } = packagingStep(
    'debPack',
    (mount) => ({
      ...commonPackSpec(rules, pkg, own?.scripts, scanned.state, compiled, mount),
      architecture: rules.architectureOf(pkg.platforms.target),
      relations: {
        depends: dependenciesIn('deb', pkg),
        recommends: listOf('recommends'),
        provides: [...listOf('provides'), ...translatedRelations(rules, 'provides', pkg)],
        conflicts: listOf('conflicts'),
        replaces: [...listOf('replaces'), ...translatedRelations(rules, 'replaces', pkg)],
      },
      section:
        own?.section?.value ??
        (/^lib.*-dev$/.test(pkg.name) ? 'libdevel' : pkg.name.startsWith('lib') ? 'libs' : 'misc'),
      hasOwnDepends: rules.dependencyKey.isGivenIn(pkg),
      buildRoot: mount.read(compiled.builds.get(mainOf(pkg))?.prepared ?? SCRATCH, false),
    }),
    context.progress.work('pack', 'DEB', pkg.at),
    context,
  );
  return built(out, [
    scanned,
    {
      packagingWarnings: [{ state: out, places: [pkg.at] }],
      explained: explainedByExitCode(out, ownerFaults('deb', pkg)),
    },
  ]);
}

function repository(plan: Plan, packed: readonly Packed[], compiled: CompiledStages): Built {
  const context = contextOf(plan.targets[0], compiled.options, plan.name);
  const { options, progress } = context;
  const architecture = rules.architectureOf(plan.platforms.target);
  const meta = progress.plumbing('repository', 'files', context.pkg.at);
  const pool = packed.map(({ state, folder = '' }, index) => {
    const pkg = plan.packaged[index] as Package;
    return {
      copy: state,
      from: posix.join(folder, PACKED_DEB),
      to: `/${poolPathOf(mainOf(pkg).name, pkg.name, versionIn('deb', pkg), architecture)}`,
    };
  });
  const records = gathered(
    packed.map(({ state, folder = '' }, index) => ({
      copy: state,
      from: posix.join(folder, PACKED.record),
      to: `/${index}`,
    })),
    options,
    meta,
  );
  const { out } = packagingStep(
    'debIndex',
    (mount) => ({
      records: mount.read(records),
      suite: suiteOf(plan.distribution),
      architecture,
      time: options.sourceDateEpoch,
      published: mountEarlier(plan, options, mount),
      key: keySpecOf(plan, mount),
    }),
    signingMeta(plan, 'Release', context),
    context,
  );
  return built(repositoryState([gathered(pool, options, meta), out], context), packed);
}

function claimsOf(distribution: Distribution): LocatedString[] {
  const { deb: section, releaseSuffix: suffix, at } = distribution;
  if (!at) return [];
  const files = `pool/main/*/*/NAME_VERSION-RELEASE${suffix?.value ?? ''}_ARCH.deb`;
  return [
    { value: `dists/${suiteOf(distribution)}; give each its own "suite"`, at: section?.suite?.at ?? at },
    { value: `${files}; give each its own "releaseSuffix"`, at: suffix?.at ?? at },
  ];
}

export const deb: PackageFormat = {
  ...sharedPartsOf(rules),
  pack,
  repository,
  claimsOf,
  findPublished: (...args) => loadPublished().findPublishedDebs(...args),
};
