// Plans a target together with the packages of its roots, without building anything.
import type { Catalogs } from '../recipes/catalog';
import type { RootRequest } from '../recipes/plan/input';
import { rootRequestsOf } from '../recipes/plan/plan';
import type { RootSource } from '../roots/kind';
import type { Choice } from '../roots/choice';
import { Discoveries, unlessOutgrown } from '../roots/discoveries';
import type { KnownScans } from '../roots/lock/locked';
import { NO_SCANS } from '../roots/lock/scans';
import { chooseWithoutBuilding } from '../roots/without-building';
import { type PlanRequest, planTarget } from './plan';
import type { TargetPlan } from './product';

export interface PlanWithRoots {
  readonly plan: TargetPlan;
  readonly choices: ReadonlyMap<RootRequest, Choice>;
}

/**
 * Plans a target and chooses the packages of its roots. A root that cannot be resolved is returned as an unmet choice,
 * not thrown. `scans` defaults to the scans in the lock file.
 */
export async function planWithRoots(
  catalogs: Catalogs,
  request: PlanRequest,
  source: RootSource,
  scans: KnownScans = source.lock?.scans ?? NO_SCANS,
): Promise<PlanWithRoots> {
  const discoveries = new Discoveries();
  for (;;) {
    const plan = await planTarget(catalogs, { ...request, discoveries }, source);
    const choices = await chooseWithoutBuilding(plan, rootRequestsOf(plan), source, discoveries, scans).catch(
      unlessOutgrown,
    );
    if (choices) return { plan, choices };
  }
}
