import { posix } from 'node:path';
import { type Mounter, mountingOnce } from '../../compiler/helper';
import { inBatches } from '../../compiler/layers';
import { contextOf } from '../../compiler/package-context';
import type { CompiledStages } from '../../compiler/stages';
import { SCRATCH } from '../../llb/state';
import { packageArchitecture } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import type { Specs } from '../contract/specs';
import type { PackageFormat, Packed, Shipment } from '../format';
import { mountKeys, shipmentOf, signingMeta, signsWith } from '../repository';
import { packagingStep } from '../step';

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
