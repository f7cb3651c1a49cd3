// Carries relations that are written for one format into another, and warns of those that cannot be carried.
import { DEB_NAME } from '../lib/deb/relations';
import { type Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import type { Package } from '../recipes/expand/package';
import { PLAIN_NAME } from '../recipes/format/apk-names';
import { type FormatName, versionIn } from '../recipes/format/package-versions';

type Target = Exclude<FormatName, 'apk'>;
type ApkKey = 'provides' | 'replaces';

const DEBIAN_OPERATORS = new Map(Object.entries({ '<': '<<', '>': '>>' }));

/** An entry of APK's `provides` or `replaces` in another format's spelling. It is undefined if the format has none. */
function translated(format: Target, key: ApkKey, word: string): string | undefined {
  const [, name = '', operator, written] = /^([^<>=~]+)(?:(<=|>=|[<>=])([^<>=~]+))?$/.exec(word) ?? [];
  const hasRelease = /-r\d+$/.test(written ?? '');
  const spelt = written && versionIn(format, hasRelease ? written : `${written}-r0`);
  const version = hasRelease ? spelt : spelt?.replace(/-0$/, '');
  if (written && !version) return undefined;
  if (format === 'deb') {
    const bound = operator ? ` (${DEBIAN_OPERATORS.get(operator) ?? operator} ${version})` : '';
    return DEB_NAME.test(name) ? name + bound : undefined;
  }
  // rpm lets no package overwrite another's files. Its Obsoletes would remove the other package.
  if (key === 'replaces') return undefined;
  const module = /^pc:([\w.+-]+)$/.exec(name)?.[1];
  const provided = module ? `pkgconfig(${module})` : PLAIN_NAME.test(name) ? name : undefined;
  return provided && (operator ? `${provided} = ${version}` : provided);
}

const isMelange = ({ scanRules }: Package): boolean => scanRules !== 'own';

/** The `provides` or `replaces` of a melange file, which has no keys for other formats. */
export function translatedRelations(format: Target, key: ApkKey, pkg: Package): string[] {
  const written = isMelange(pkg) ? (pkg.recipe.apk?.[key] ?? []) : [];
  return written.flatMap(({ value }) => translated(format, key, value) ?? []);
}

export function warnOfApkRelations(format: Target, pkg: Package, diagnostics: Diagnostics): void {
  for (const key of ['provides', 'replaces'] as const) {
    for (const { value, at } of pkg.recipe.apk?.[key] ?? []) {
      const isSettled = isMelange(pkg) ? translated(format, key, value) : pkg.recipe[format];
      const cause = !isMelange(pkg)
        ? `; give it its own relations under "${format}"`
        : format === 'rpm' && key === 'replaces'
          ? ", because rpm lets no package overwrite another's files"
          : ', because only APK can express it';
      if (!isSettled)
        diagnostics.warn(
          'Packaging',
          `the ${format.toUpperCase()} does not have ${quoted(value)} under "${key}"${cause}`,
          at,
        );
    }
  }
}

const OWN_KEYS = {
  apk: 'an "apk" dependency with "runtime: true"',
  deb: '"deb: {depends: […]}", which may be empty',
  rpm: '"rpm: {requires: […]}", which may be empty',
} as const;

/** Warns of runtime dependencies on another format's packages, unless the recipe says what this format needs instead. */
export function warnOfForeignDependencies(format: FormatName, pkg: Package, diagnostics: Diagnostics): void {
  const { deb, rpm } = pkg.recipe;
  const namesOf = (kind: string): LocatedString[] =>
    pkg.dependencies.filter((one) => one.runtime && !one.isRuntimeOnly && one.kind === kind).map(({ name }) => name);
  const hasOwnKey = { apk: false, deb: deb?.given.has('depends'), rpm: rpm?.given.has('requires') }[format];
  if (hasOwnKey || namesOf(format).length > 0) return;
  for (const kind of ['apk', 'deb']) {
    for (const { value, at } of namesOf(kind))
      diagnostics.warn(
        'Packaging',
        `the ${format.toUpperCase()} does not depend on ${quoted(value)}, which is the name of ${kind === 'apk' ? 'an APK' : 'a DEB'}; name its counterpart in ${OWN_KEYS[format]}`,
        at,
      );
  }
}
