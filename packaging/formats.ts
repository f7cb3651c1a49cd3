import type { Distribution } from '../recipes/format/distribution';
import type { FormatName } from '../recipes/format/format-names';
import { apk } from './apk/format';
import { deb } from './deb/format';
import type { PackageFormat } from './format';
import { rpm } from './rpm/format';

/** Every package format. Each gives the targets NAME/FORMAT and all/FORMAT. */
export const FORMATS: Readonly<Record<FormatName, PackageFormat>> = { apk, deb, rpm };

/** The format whose published packages are used instead of building them, when the target names no format. */
export const publishedFormatOf = (distribution: Distribution): PackageFormat | undefined =>
  Object.values(FORMATS).find(({ name }) => (distribution.format ?? name) === name && distribution[name]?.published);
