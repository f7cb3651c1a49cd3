import { posix } from 'node:path';
import { built, type Built } from '../../compiler/follow-ups';
import { gathered } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { type Output, SCRATCH } from '../../llb/state';
import { declaredDebDepends, fullVersionOf, mainOf, type Package } from '../../recipes/expand/package';
import { versionIn } from '../../recipes/format/package-versions';
import { debianArchitecture } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import { PACKED_DEB, suiteOf } from '../../roots/deb/specs';
import { PACKED, poolPathOf } from '../contract/names';
import { commonPackSpec, keySpecOf, mountEarlier, sharedPartsOf } from '../deb-and-rpm';
import { translatedRelations } from '../foreign-relations';
import type { PackageFormat, Packed } from '../format';
import { explainedByExitCode, ownerFaults } from '../owners';
import { report } from '../report';
import { repositoryState, signingMeta } from '../repository';
import { packagingStep } from '../step';

const loadPublished = (): typeof import('../../roots/deb/published') =>
  require('../../roots/deb/published') as typeof import('../../roots/deb/published');

function pack(pkg: Package, compiled: CompiledStages): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const scanned = report(pkg, compiled);
  const own = pkg.recipe.deb;
  const listOf = (key: 'recommends' | 'provides' | 'conflicts' | 'replaces'): string[] =>
    own?.[key].map(({ value }) => value) ?? [];
  const { out } = packagingStep(
    'debPack',
    (mount) => ({
      ...commonPackSpec('deb', pkg, scanned.state, compiled, mount),
      architecture: debianArchitecture(pkg.platforms.target),
      relations: {
        depends: declaredDebDepends(pkg),
        recommends: listOf('recommends'),
        provides: [...listOf('provides'), ...translatedRelations('deb', 'provides', pkg)],
        conflicts: listOf('conflicts'),
        replaces: [...listOf('replaces'), ...translatedRelations('deb', 'replaces', pkg)],
      },
      section:
        own?.section?.value ??
        (/^lib.*-dev$/.test(pkg.name) ? 'libdevel' : pkg.name.startsWith('lib') ? 'libs' : 'misc'),
      hasOwnDepends: own?.given.has('depends') ?? false,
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
  const architecture = debianArchitecture(plan.platforms.target);
  const meta = progress.plumbing('repository', 'files', context.pkg.at);
  const pool = packed.map(({ state, folder = '' }, index) => {
    const pkg = plan.packaged[index] as Package;
    return {
      copy: state,
      from: posix.join(folder, PACKED_DEB),
      to: `/${poolPathOf(mainOf(pkg).name, pkg.name, versionIn('deb', fullVersionOf(pkg)) ?? '', architecture)}`,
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
      suite: suiteOf(plan.pkgfile),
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

export const deb: PackageFormat = {
  ...sharedPartsOf('deb'),
  pack,
  repository,
  findPublished: async (catalogs, ...rest) =>
    catalogs.tree.pkgfile?.deb?.published ? loadPublished().findPublishedDebs(catalogs, ...rest) : undefined,
};
