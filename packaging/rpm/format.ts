import { posix } from 'node:path';
import { built, type Built } from '../../compiler/follow-ups';
import type { Mounter } from '../../compiler/helper';
import { inBatches } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { rpmPathOf } from '../../lib/rpm/repodata';
import { type Output, SCRATCH } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import { PLAIN_NAME } from '../../recipes/format/apk-names';
import { architectureIn, dependenciesIn, versionIn } from '../../recipes/package-formats';
import { rpmRules } from '../../recipes/package-formats/rpm';
import type { Plan } from '../../recipes/plan/plan';
import { PACKED } from '../contract/names';
import type { Specs } from '../contract/specs';
import { commonPackSpec, debugNamesOf, sharedPartsOf } from '../deb-and-rpm';
import { translatedRelations, type Translator } from '../foreign-relations';
import type { PackageFormat, Packed, Shipment } from '../format';
import { explainedByExitCode, declarationFaults } from '../declarations';
import { ownersIn } from '../../recipes/expand/setup';
import { report } from '../report';
import { claimOfAddress, mountKeys, shipmentOf, signingMeta, signsWith } from '../repository';
import { packagingStep } from '../step';

const loadPublished = (): typeof import('../../roots/rpm/published') =>
  require('../../roots/rpm/published') as typeof import('../../roots/rpm/published');

const loadUpstream = (): typeof import('../../roots/rpm/upstream') =>
  require('../../roots/rpm/upstream') as typeof import('../../roots/rpm/upstream');

const rules: Translator = {
  ...rpmRules,
  fromApk(_key, name, bound) {
    const module = /^pc:([\w.+-]+)$/.exec(name)?.[1];
    const provided = module ? `pkgconfig(${module})` : PLAIN_NAME.test(name) ? name : undefined;
    return provided && (bound ? `${provided} = ${bound.version}` : provided);
  },
  // RPM's Obsoletes is not equivalent to APK's `replaces`, because Obsoletes removes the other package.
  lacks: { replaces: "rpm lets no package overwrite another's files" },
};

function pack(pkg: Package, compiled: CompiledStages): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const scanned = report(pkg, compiled);
  const listOf = (
    key: 'recommends' | 'suggests' | 'provides' | 'conflicts' | 'obsoletes' | 'foreignFolders' | 'ownFolders',
  ): string[] => pkg.recipe.rpm?.[key].map(({ value }) => value) ?? [];
  const { out } = packagingStep(
    'rpmPack',
    (mount) => ({
      ...commonPackSpec(rules, pkg, pkg.recipe.rpm?.scripts, scanned.state, compiled, mount),
      relations: {
        requires: dependenciesIn('rpm', pkg),
        provides: [...listOf('provides'), ...translatedRelations(rules, 'provides', pkg), ...debugNamesOf(rules, pkg)],
        conflicts: listOf('conflicts'),
        obsoletes: listOf('obsoletes'),
        recommends: listOf('recommends'),
        suggests: listOf('suggests'),
      },
      group: pkg.recipe.rpm?.group?.value,
      vendor: pkg.recipe.rpm?.vendor?.value,
      compression: pkg.distribution.rpm?.compression,
      foreignFolders: listOf('foreignFolders'),
      ownFolders: listOf('ownFolders'),
      // The `portability` rule looks for names that are typical of Debian and its derivatives. An image of another
      // distribution may use the same names legitimately.
      allowsUnportable:
        (pkg.rootImage !== undefined && pkg.rootKind !== 'deb') ||
        (pkg.recipe.checks?.allow.includes('portability') ?? false),
    }),
    context.progress.work('pack', 'RPM', pkg.at),
    context,
  );
  const { foreignFolders = [], ownFolders = [] } = pkg.recipe.rpm ?? {};
  const places = [
    pkg.at,
    ...Object.values(ownersIn('rpm', pkg)).map(({ place }) => place),
    ...[...foreignFolders, ...ownFolders].map(({ at }) => at),
  ];
  return built(out, [
    scanned,
    { packagingWarnings: [{ state: out, places }], explained: explainedByExitCode(out, declarationFaults('rpm', pkg)) },
  ]);
}

function ship(plan: Plan, packed: readonly Packed[], compiled: CompiledStages): Shipment {
  const context = contextOf(plan.targets[0], compiled.options, plan.name);
  const { options, progress } = context;
  const time = options.sourceDateEpoch;
  const batches = inBatches(packed).map((batch) => {
    const describeSigning = (mount: Mounter): Specs['rpmSign'] => ({
      headers: batch.map(({ state, folder = '' }) => mount.part(state, posix.join(folder, PACKED.header))),
      keys: mountKeys(rpm, plan, mount),
      time,
    });
    const signatures =
      signsWith(plan, options) &&
      packagingStep('rpmSign', describeSigning, signingMeta(plan, 'packages', context), context).out;
    const { out, written, spec } = packagingStep(
      'rpmJoin',
      (mount) => ({
        parts: batch.map(({ state, folder }) => (folder ? mount.part(state, folder) : mount.read(state))),
        signatures: signatures && mount.read(signatures),
        records: mount.write(SCRATCH),
      }),
      progress.work('repository', `${batch.length} RPMs`, context.pkg.at),
      context,
    );
    return { files: out, records: written(spec.records) };
  });
  return shipmentOf(batches, context);
}

export const rpm: PackageFormat = {
  ...sharedPartsOf(rules),
  pack,
  ship,
  pathOf: (pkg) =>
    rpmPathOf({ name: pkg.name, version: versionIn('rpm', pkg), architecture: architectureIn('rpm', pkg) }),
  foldersOf: () => ({ index: 'repodata', history: 'history' }),
  findUpstream: (...args) => loadUpstream().findRpmUpstream(...args),
  claimsOf: (distribution) => claimOfAddress(distribution.rpm?.published),
  findPublished: (...args) => loadPublished().findPublishedRpms(...args),
};
