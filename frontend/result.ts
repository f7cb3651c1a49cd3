import { imageConfig, imageSettingsOf } from '../compiler/image-config';
import type { Result } from '../generated/messages';
import type { TargetPlan } from '../planner/product';
import { plainValues } from '../recipes/expand/variables';
import type { BuildRequest } from './request';

/** Builds the result that is returned to the daemon: a ref for each plan, with the metadata that the exporters need. */
export function toResult(
  { options, catalogs }: BuildRequest,
  plans: readonly TargetPlan[],
  refs: readonly string[],
): Result {
  const json = (value: object): Buffer => Buffer.from(JSON.stringify(value));
  const multiPlatform = options.isMultiPlatform(plans.length);
  const labels = plainValues(catalogs.tree.pkgfile?.labels);
  const platforms = plans.map((plan) => plan.platforms.target);
  const described = platforms.map(({ id, os, architecture, variant }) => ({
    ID: id,
    Platform: { os, architecture, variant },
  }));
  const metadata: Record<string, Buffer> = { 'refs.platforms': json({ Platforms: described }) };
  // Exporters read a numeric SOURCE_DATE_EPOCH from the build argument themselves, but they must be told a time that
  // comes from a context or the Pkgfile. For a repository they get no time, because rsync and web servers recognise a
  // new index by its modification time.
  const { sourceDateEpoch = plans[0]?.product.defaultTime } = options.build();
  if (sourceDateEpoch !== undefined && !plans[0]?.product.format)
    metadata['source.date.epoch'] = Buffer.from(String(sourceDateEpoch));
  for (const plan of plans) {
    const settings = plan.product.image?.(plan) ?? imageSettingsOf(plan.targets[0]);
    const manifest = `annotation-manifest${multiPlatform ? `[${plan.platforms.target.id}]` : ''}`;
    for (const [name, value] of settings.annotations ?? []) metadata[`${manifest}.${name}`] = Buffer.from(value);
    metadata[`containerimage.config${multiPlatform ? `/${plan.platforms.target.id}` : ''}`] = json(
      imageConfig(settings, labels, options.withPrefix('label:')),
    );
  }
  if (!multiPlatform) return { metadata, ref: { id: refs[0] } };
  return { metadata, refs: { refs: Object.fromEntries(platforms.map(({ id }, index) => [id, { id: refs[index] }])) } };
}
