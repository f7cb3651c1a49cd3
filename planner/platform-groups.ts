// Finds the plans of several platforms that share one index.
import { groupBy } from '../lib/io/groups';
import type { TargetPlan } from './product';

/** Groups items by the index that their plans write. A plan that shares no index is a group of its own. */
export function byIndex<Item>(items: readonly Item[], planOf: (item: Item) => TargetPlan): [Item, ...Item[]][] {
  const keyOf = (item: Item): unknown => {
    const { product, distribution } = planOf(item);
    return product.format?.sharesIndex && !product.keepsOnlyRecords ? distribution.name : item;
  };
  return [...groupBy(items, keyOf).values()];
}

/** Leaves each noarch package to the first platform that has it, because a shared index lists one file for all. */
export function withNoarchOnce(plans: readonly TargetPlan[]): TargetPlan[] {
  const changed = byIndex(plans, (plan) => plan).flatMap((group) => {
    const paths = new Set<string | undefined>();
    return group.map((plan) => {
      const pathOf = (pkg: TargetPlan['packaged'][number]): string | undefined => plan.product.format?.pathOf(pkg);
      const packaged =
        group.length > 1
          ? plan.packaged.filter((pkg) => !paths.has(pathOf(pkg)) && paths.add(pathOf(pkg)))
          : plan.packaged;
      return [plan, packaged.length < plan.packaged.length ? { ...plan, packaged } : plan] as const;
    });
  });
  const replacements = new Map(changed);
  return plans.map((plan) => replacements.get(plan) ?? plan);
}
