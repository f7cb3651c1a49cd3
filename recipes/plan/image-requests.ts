// The packages that NAME/image asks for.
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Package } from '../expand/package';
import type { FormatName } from '../format/format-names';

/** The scripts of APKs need a shell. The root gets this package for them, and the image does not. */
export const SHELL_FOR_SCRIPTS = 'busybox';

export const runsScripts = ({ recipe }: Package): boolean => recipe.image?.scripts ?? true;

/** Whether a package has files of its own, and so is installed in its image. */
export const hasOwnFiles = ({ recipe, claims }: Package): boolean => recipe.finalize.length + claims.length > 0;

/** The entries of `image.packages` that apply to a root of this kind in the package's distribution. */
export function imagePackagesOf({ recipe, distribution }: Package, kind: FormatName): LocatedString[] {
  const keys = ['all', kind, distribution.format && distribution.name];
  return (recipe.image?.packages ?? []).filter(({ key }) => !key || keys.includes(key.value));
}
