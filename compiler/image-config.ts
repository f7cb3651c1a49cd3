import type { Package } from '../recipes/catalog';

/** The OCI configuration of the result. The exporter adds layers, history and times. */
export function imageConfig({ platforms }: Package, labels: ReadonlyMap<string, string>): object {
  const { architecture, os, variant } = platforms.target;
  const config =
    labels.size > 0 ? { Labels: Object.fromEntries([...labels].sort(([a], [b]) => (a < b ? -1 : 1))) } : {};
  return { architecture, os, variant, config, rootfs: { type: 'layers', diff_ids: [] } };
}
