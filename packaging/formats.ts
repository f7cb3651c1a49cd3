import type { Pkgfile } from '../recipes/format/pkgfile';
import { apk } from './apk/format';
import { deb } from './deb/format';
import type { PackageFormat } from './format';
import { rpm } from './rpm/format';

/** Every package format. Each gives the targets NAME/FORMAT and all/FORMAT. */
export const FORMATS: readonly [PackageFormat, ...PackageFormat[]] = [apk, deb, rpm];

/** The format whose published packages stand in for builds, for a target that names no format. */
export const publishedFormatOf = (pkgfile: Pkgfile | undefined): PackageFormat =>
  FORMATS.find(({ name }) => pkgfile?.[name]?.published) ?? apk;
