import { type Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import type { Package } from '../recipes/expand/package';
import { PLAIN_NAME } from '../recipes/format/apk-names';
import { parseLicense } from '../lib/spdx/expression';

/** The checks that every way to ship a package shares. Returns the package's version, if it has one. */
export function checkNameAndVersion(
  { name, at, recipe: { version, license } }: Package,
  diagnostics: Diagnostics,
): LocatedString | undefined {
  if (!PLAIN_NAME.test(name))
    diagnostics.error(
      'NotPackageable',
      `to be packaged, a name may have only letters, digits and . _ + -, unlike ${quoted(name)}`,
      at,
    );
  if (license && !parseLicense(license.value))
    diagnostics.warn('Packaging', `${quoted(license.value)} is not an SPDX licence expression`, license.at);
  return version ?? diagnostics.error('MissingKey', `${quoted(name)} needs a "version" to be packaged`, at);
}
