// Applies the Pkgfile's `withdrawn` to recipes and repositories.
import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { groupBy } from '../../lib/io/groups';
import { once } from '../../lib/io/once';
import { releaseKeyOf, withdrawnAmong } from '../../lib/publish/withdrawn';
import { fullVersionOf, mainOf, type Package } from '../expand/package';
import type { Distribution } from '../format/distribution';
import { FORMAT_NAMES, type FormatName } from '../format/format-names';
import type { Withdrawal } from '../format/withdrawn';
import { spellIn } from '../package-formats';
import { isInOwnRepository, type RepositoryFile } from './published';
import { isShipped } from './shipped';

/** Matches the marks that a DEB or an RPM has in a version where an APK has an underscore, as in `1.0~rc1`. */
const TRANSLATED_MARK = /~(?=alpha|beta|pre|rc)|\+(?=p|git|cvs|svn|hg)/g;

/** An entry may spell its version as the recipe does, or as a package of any format does. */
const keyIn = (format: FormatName, name: string, version: string): string =>
  releaseKeyOf({ name, version: spellIn(format, format === 'apk' ? version.replace(TRANSLATED_MARK, '_') : version) });

const keysByFormat = once(
  (withdrawn: readonly Withdrawal[]) =>
    once((format: FormatName) => withdrawn.map(({ name, version }) => (version ? keyIn(format, name, version) : name))),
  new WeakMap(),
);

/** Whether a repository is the one that the distribution publishes to. */
export const isOwnRepository = (distribution: Distribution, format: FormatName, location: string): boolean =>
  location === distribution[format]?.published?.value;

/** The keys for `withdrawnAmong`, or undefined if nothing is withdrawn. */
export const withdrawnKeysOf = ({ withdrawn }: Distribution, format: FormatName): readonly string[] | undefined =>
  withdrawn.length > 0 ? keysByFormat(withdrawn)(format) : undefined;

/** Makes a function that finds the entry of `withdrawn` which applies to a package of a repository. */
export function withdrawalFinder(
  distribution: Distribution,
  format: FormatName,
): (file: RepositoryFile) => Withdrawal | undefined {
  const keys = withdrawnKeysOf(distribution, format) ?? [];
  const isWithdrawn = testOfKeys(keys);
  return ({ entry, location }) =>
    isWithdrawn(entry, isInOwnRepository(distribution, format, location))
      ? distribution.withdrawn[keys.findIndex((key) => key === releaseKeyOf(entry) || key === entry.name)]
      : undefined;
}

const testOfKeys = once((keys: readonly string[]) => withdrawnAmong(keys), new WeakMap());

const withdrawalsByName = once(
  (withdrawn: readonly Withdrawal[]) => groupBy(withdrawn, ({ name }) => name),
  new WeakMap(),
);

/** Reports a package whose release number is spent, or whose name is withdrawn although it would be shipped. */
export function checkNotWithdrawn(pkg: Package, diagnostics: Diagnostics): void {
  const { name, recipe, distribution } = pkg;
  if (!recipe.version) return;
  const withdrawals = withdrawalsByName(distribution.withdrawn).get(name) ?? [];
  const isThisRelease = (version: string): boolean =>
    FORMAT_NAMES.some((format) => keyIn(format, name, version) === keyIn(format, name, fullVersionOf(pkg)));
  const release = withdrawals.find(({ version }) => version && isThisRelease(version));
  const whole = withdrawals.find(({ version }) => !version);
  const at = mainOf(pkg).recipe.given.get('release') ?? recipe.version.at;
  if (release) {
    const message = `${name} ${release.version} is withdrawn, so its number is spent; raise the release`;
    diagnostics.error('Withdrawn', message, at, [release.at]);
  } else if (whole && isShipped(pkg)) {
    const message = `every release of ${name} is withdrawn; remove the package, or list its old releases one by one`;
    diagnostics.error('Withdrawn', message, pkg.at, [whole.at]);
  }
}
