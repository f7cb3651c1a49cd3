import type { Package } from '../recipes/expand/package';
import type { ImageSection } from '../recipes/format/image';
import type { Platform } from '../recipes/format/platform';
import { absolutePath } from '../recipes/plan/input';
import { plainValues } from '../recipes/expand/variables';

type Labels = ReadonlyMap<string, string>;

/** The PATH that container runtimes give a container whose image sets none. */
export const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

/** How a container starts from an image. */
export interface ImageSettings {
  readonly platform: Platform;
  readonly user?: string;
  readonly env: ReadonlyMap<string, string>;
  readonly entrypoint?: readonly string[];
  readonly cmd?: readonly string[];
  readonly workdir?: string;
  readonly labels?: Labels;
  readonly ports?: readonly string[];
  readonly volumes?: readonly string[];
  readonly stopSignal?: string;
  readonly healthcheck?: ImageSection['healthcheck'];
  readonly annotations?: Labels;
}

export function imageSettingsOf({ platforms, recipe: { image } }: Package): ImageSettings {
  return {
    platform: platforms.target,
    user: image?.user?.value,
    env: plainValues(image?.env),
    entrypoint: image?.entrypoint.map(({ value }) => value),
    cmd: image?.cmd.map(({ value }) => value),
    workdir: image?.workdir && absolutePath(image.workdir),
    labels: plainValues(image?.labels),
    ports: image?.ports,
    volumes: image?.volumes.map(({ value }) => value),
    stopSignal: image?.stopSignal?.value,
    healthcheck: image?.healthcheck,
    annotations: plainValues(image?.annotations),
  };
}

/** The OCI configuration of the result. The exporter adds layers, history and times. */
export function imageConfig(image: ImageSettings, treeLabels: Labels, flagLabels: Labels = new Map()): object {
  const { architecture, os, variant } = image.platform;
  const labels = [...new Map([...treeLabels, ...(image.labels ?? []), ...flagLabels])].sort(([a], [b]) =>
    a < b ? -1 : 1,
  );
  const unlessEmpty = (items: readonly string[] = []): readonly string[] | undefined =>
    items.length > 0 ? items : undefined;
  const asSet = (items: readonly string[] = []): object | undefined =>
    unlessEmpty(items) && Object.fromEntries(items.map((item) => [item, {}]));
  const { healthcheck } = image;
  const config = {
    User: image.user,
    Env: unlessEmpty(Array.from(image.env, ([name, value]) => `${name}=${value}`)),
    Entrypoint: unlessEmpty(image.entrypoint),
    Cmd: unlessEmpty(image.cmd),
    WorkingDir: image.workdir,
    Labels: labels.length > 0 ? Object.fromEntries(labels) : undefined,
    ExposedPorts: asSet(image.ports),
    Volumes: asSet(image.volumes),
    StopSignal: image.stopSignal,
    Healthcheck: healthcheck && {
      Test: ['CMD', ...healthcheck.command.map(({ value }) => value)],
      Interval: healthcheck.interval,
      Timeout: healthcheck.timeout,
      StartPeriod: healthcheck.startPeriod,
      Retries: healthcheck.retries,
    },
  };
  return { architecture, os, variant, config, rootfs: { type: 'layers', diff_ids: [] } };
}
