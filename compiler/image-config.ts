import type { Package } from '../recipes/expand/package';
import { absolutePath } from '../recipes/plan/input';
import { plainValues } from '../recipes/expand/variables';

type Labels = ReadonlyMap<string, string>;

/** The OCI configuration of the result. The exporter adds layers, history and times. */
export function imageConfig(
  { platforms, recipe: { image } }: Package,
  treeLabels: Labels,
  flagLabels: Labels = new Map(),
): object {
  const { architecture, os, variant } = platforms.target;
  const labels = [...new Map([...treeLabels, ...plainValues(image?.labels), ...flagLabels])].sort(([a], [b]) =>
    a < b ? -1 : 1,
  );
  const unlessEmpty = (items: readonly string[] = []): readonly string[] | undefined =>
    items.length > 0 ? items : undefined;
  const config = {
    User: image?.user?.value,
    Env: unlessEmpty(Array.from(plainValues(image?.env), ([name, value]) => `${name}=${value}`)),
    Entrypoint: unlessEmpty(image?.entrypoint.map(({ value }) => value)),
    Cmd: unlessEmpty(image?.cmd.map(({ value }) => value)),
    WorkingDir: image?.workdir && absolutePath(image.workdir),
    Labels: labels.length > 0 ? Object.fromEntries(labels) : undefined,
  };
  return { architecture, os, variant, config, rootfs: { type: 'layers', diff_ids: [] } };
}
