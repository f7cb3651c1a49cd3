import { FORMATS } from '../../packaging/formats';
import type { PackageFormat } from '../../packaging/format';
import { installableStep } from '../../packaging/index-steps';
import { recipesIn } from '../../packaging/survey';
import type { Distribution } from '../../recipes/format/distribution';
import type { Product } from '../product';
import { repositoryOf } from './repository';

/**
 * The formats in which a distribution's packages are checked. A tree without distributions could be packed in any
 * format, so the formats whose Pkgfile section has `published` are checked. If none has, `repositories` decides, and
 * then `publicKey`.
 */
function formatsOf(distribution: Distribution): PackageFormat[] {
  if (distribution.format) return [FORMATS[distribution.format]];
  const choices = (['published', 'repositories', 'publicKey'] as const).map((key) =>
    Object.values(FORMATS).filter(({ name }) => [distribution[name]?.[key] ?? []].flat().length > 0),
  );
  return choices.find(({ length }) => length > 0) ?? [FORMATS.apk];
}

function installableAs(format: PackageFormat): Product {
  return {
    ...repositoryOf(format),
    name: 'installable',
    scopes: ['tree'],
    keepsOnlyRecords: true,
    survey: async (plan, catalog, reader) => ({
      recipes: recipesIn(catalog, format),
      upstream: await format.findUpstream(plan, reader),
    }),
    conclude: (platforms, options) => installableStep(format, platforms, options),
  };
}

/** An empty result, once the newest release of every published or new package is known to install. */
export const installable: Product = {
  ...installableAs(FORMATS.apk),
  format: undefined,
  variantsFor: (distribution) => formatsOf(distribution).map(installableAs),
};
