import type { CompileOptions } from '../compiler/options';
import { Snapshot } from '../daemon/snapshot';
import type { TargetPlan } from '../planner/product';
import type { BuildRequest } from './request';

/**
 * Finds the packages that earlier builds have left in the output folder. A client writes a result on top of that
 * folder's content, so a new index must list those packages too.
 */
export async function earlierOutput(
  { gateway, context }: BuildRequest,
  plan: TargetPlan,
): Promise<CompileOptions['earlierOutput']> {
  const { folder, ending = '' } = plan.product.format?.earlierOutput(plan) ?? {};
  if (!folder || context.remote) return undefined;
  const state = context.select(`earlier ${folder}`, { include: [`${folder}/*${ending}`], exclude: [] });
  const entries = await new Snapshot(gateway, state).listIfPresent(folder);
  return entries.some(({ name }) => name.endsWith(ending)) ? { state, folder } : undefined;
}
