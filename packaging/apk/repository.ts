import { posix } from 'node:path';
import { type Built, built } from '../../compiler/follow-ups';
import { type Mounter, mountingOnce } from '../../compiler/helper';
import { inBatches } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { SCRATCH } from '../../llb/state';
import { mainOf, type Package } from '../../recipes/expand/package';
import { packageArchitecture } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import type { Specs } from '../contract/specs';
import type { PackageFormat, Packed, Shipment } from '../format';
import { indexSpecOf } from '../index-steps';
import { mountKeys, shipmentOf, signingMeta, signsWith } from '../repository';
import { NO_MOUNTS, packagingStep } from '../step';
import { jointPackingOf } from './pack';

/** Signs the new APKs, and joins the parts of each into its file. */
export function shipApks(
  format: PackageFormat,
  plan: Plan,
  parts: readonly Packed[],
  compiled: CompiledStages,
): Shipment {
  const context = contextOf(plan.targets[0], compiled.options, plan.name);
  const { progress, options, pkg } = context;
  const architecture = packageArchitecture(plan.platforms.target);
  const batches = inBatches(parts).map((batch) => {
    const mountParts = (eachTime: Mounter): string[] => {
      const mount = mountingOnce(eachTime);
      return batch.map(({ state, folder = '' }) => posix.join(mount.read(state), folder));
    };
    const describeSigning = (mount: Mounter): Specs['apkSign'] => ({
      parts: mountParts(mount),
      keys: mountKeys(format, plan, mount),
    });
    const signatures =
      signsWith(plan, options) &&
      packagingStep('apkSign', describeSigning, signingMeta(plan, 'packages', context), context).out;
    const { out, written, spec } = packagingStep(
      'apkJoin',
      (mount) => ({
        parts: mountParts(mount),
        signatures: signatures && mount.read(signatures),
        architecture,
        records: mount.write(SCRATCH),
      }),
      progress.work('repository', architecture, pkg.at),
      context,
    );
    return { files: out, records: written(spec.records) };
  });
  return shipmentOf(batches, context);
}

/** Scans and packs the packages of one recipe, and writes them with their index, in one step. */
export function repositoryInOneStep(format: PackageFormat, plan: Plan, compiled: CompiledStages): Built {
  const main = mainOf(plan.packaged[0] as Package);
  const context = contextOf(main, compiled.options);
  const { describe, followUpsOf } = jointPackingOf(plan.packaged, compiled);
  // The index's records and warnings stay inside the step's container.
  const inContainer: Mounter = { ...NO_MOUNTS, read: () => '/tmp/.records', write: () => '/tmp/.index-warnings' };
  const { out, written, spec } = packagingStep(
    'apkRepository',
    (mount) => ({
      ...describe(mount),
      warnings: mount.write(SCRATCH),
      index: indexSpecOf(format, [{ plan, records: SCRATCH }], compiled.options, inContainer),
    }),
    context.progress.work('pack', `${plan.packaged.length} APKs, with their scans and their index`, main.at),
    context,
  );
  return built(out, [followUpsOf(written(spec.warnings))]);
}
