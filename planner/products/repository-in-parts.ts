import { posix } from 'node:path';
import { afterChecks } from '../../compiler/checks';
import { built } from '../../compiler/follow-ups';
import { asPart, groupsOf } from '../../compiler/graph-parts';
import { gathered } from '../../compiler/layers';
import type { CompiledStages } from '../../compiler/stages';
import { type Output, SCRATCH } from '../../llb/state';
import type { PackageFormat } from '../../packaging/format';
import { type NewPackages, newPackages } from '../../packaging/repository';
import type { TargetPlan } from '../product';
import { packAll } from './repository';

/**
 * Builds a repository whose graph is too large for one BuildKit message. The builds, packing steps and checks are
 * divided into parts that are solved separately. Their ops do not change, and neither do their cache keys.
 */
export function repositoryInParts(
  plan: TargetPlan,
  format: PackageFormat,
  compiled: CompiledStages,
  checks: readonly Output[],
): Pick<NewPackages, 'state' | 'records'> {
  const { options } = compiled;
  const packed = packAll(plan, format, compiled);
  const packedOf = new Map(plan.packaged.map((pkg, index) => [pkg, packed[index]?.state]));
  // The outputs are grouped in the order of the stages, because adjacent stages share most of their graphs.
  const inOrder = plan.stages.flatMap(({ pkg }) =>
    [packedOf.get(pkg) ?? [], compiled.stages.get(pkg)?.checks ?? []].flat(),
  );
  const folders = new Map(packed.map(({ state }, index) => [state, String(index)]));
  const partOf = new Map<Output, Output>();
  const parts = groupsOf([...new Set([...inOrder, ...folders.keys(), ...checks])]).map((group, index, all) => {
    const name = `part ${index + 1} of ${all.length}`;
    const meta = { name: `[internal] gather ${name}`, group: '[internal] parts of the graph' };
    const copies = group.flatMap((output) =>
      folders.has(output) ? { copy: output, from: '/', to: `/${folders.get(output)}` } : [],
    );
    const files = gathered([{ mkdir: '/' }, ...copies], options, meta);
    const part = asPart(
      afterChecks(
        files,
        group.filter((output) => !folders.has(output)),
        options,
      ) as Output,
      options,
      name,
    );
    for (const output of group) partOf.set(output, part);
    return part;
  });
  const fromParts = packed.map(({ state, folder = '' }) => ({
    ...built(partOf.get(state) as Output),
    folder: posix.join(folders.get(state) ?? '', folder),
  }));
  const { state, records } = newPackages(format, plan, fromParts, compiled);
  return { state: afterChecks(plan.product.keepsOnlyRecords ? SCRATCH : state, parts, options), records };
}
