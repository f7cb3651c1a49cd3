import { type Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import { parseLicense } from '../lib/spdx/expression';
import type { Package } from '../recipes/expand/package';
import type { Distribution } from '../recipes/format/distribution';
import { faultOfPlainName } from '../recipes/package-formats/spelling';
import { warnOfForeignDependencies } from './foreign-relations';
import type { PackageFormat } from './format';

/**
 * Checks a package's name, licence and version, as every output format requires. Returns the version, if the package
 * has one.
 */
export function checkNameAndVersion(
  { name, at, recipe: { version, license } }: Package,
  diagnostics: Diagnostics,
  faultOfName = faultOfPlainName,
): LocatedString | undefined {
  const fault = faultOfName(name);
  if (fault) diagnostics.error('NotPackageable', fault, at);
  if (license && !parseLicense(license.value))
    diagnostics.warn('Packaging', `${quoted(license.value)} is not an SPDX licence expression`, license.at);
  return version ?? diagnostics.error('MissingKey', `${quoted(name)} needs a "version" to be packaged`, at);
}

/** Reports everything in a recipe that a format cannot hold. */
export function checkIn(format: PackageFormat, pkg: Package, diagnostics: Diagnostics): void {
  const version = checkNameAndVersion(pkg, diagnostics, format.faultOfName);
  const advice = version && format.faultOfVersion(version.value);
  if (advice) {
    const message = `${format.title} cannot express the version ${quoted(version.value)}; ${advice}`;
    diagnostics.error('NotPackageable', message, version.at);
  }
  format.check(pkg, diagnostics);
  warnOfForeignDependencies(format, pkg, diagnostics);
}

/**
 * Whether a package is meant to be packed in a format, judging by its recipe and its distribution. If so, `validate`
 * checks that the format can hold the package.
 */
export function isMeantFor({ name }: PackageFormat, { recipe, distribution }: Package): boolean {
  const { publicKey, published } = distribution[name] ?? {};
  const isNamed = distribution.format
    ? distribution.format === name
    : [recipe[name], publicKey, published].some(Boolean);
  return recipe.version !== undefined && recipe.ship !== false && isNamed;
}

/** Reports each distribution of a format whose repository would overwrite a file of an earlier distribution. */
export function checkClaims(
  format: PackageFormat,
  distributions: readonly Distribution[],
  diagnostics: Diagnostics,
): void {
  const owners = new Map<string, Distribution>();
  for (const distribution of distributions.filter((one) => one.format === format.name)) {
    for (const { value, at } of format.claimsOf(distribution)) {
      const first = owners.get(value);
      // If both distributions inherit a setting such as `suite` from the same line, editing that line cannot separate
      // their files, so the error points at the distribution.
      const isInherited = first && format.claimsOf(first).some((claim) => claim.at === at);
      if (first)
        diagnostics.error(
          'SharedFile',
          `${first.name} and ${distribution.name} would both write ${value}`,
          isInherited ? distribution.at : at,
          first.at && [first.at],
        );
      else owners.set(value, distribution);
    }
  }
}
