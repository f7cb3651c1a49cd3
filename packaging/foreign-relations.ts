// Translates package relations from one format into another, and warns of relations that cannot be translated.
import { type Diagnostics, quoted } from '../lib/diagnostics/diagnostics';
import type { LocatedString } from '../lib/diagnostics/place';
import type { Package } from '../recipes/expand/package';
import { FORMAT_NAMES } from '../recipes/format/format-names';
import { FORMAT_RULES, spellIn } from '../recipes/package-formats';
import type { FormatRules } from '../recipes/package-formats/rules';

type ApkKey = 'provides' | 'replaces';

/** A format into which the `provides` and `replaces` of an APK can be translated. */
export interface Translator extends FormatRules {
  /**
   * Writes a relation in the format's syntax, or returns undefined if the format cannot express it. The version is
   * already in the format's spelling.
   */
  readonly fromApk: (key: ApkKey, name: string, bound?: { operator: string; version: string }) => string | undefined;
  /** For each APK key that has no counterpart in the format, the reason to show in the warning. */
  readonly lacks: Partial<Record<ApkKey, string>>;
}

function translated(format: Translator, key: ApkKey, word: string): string | undefined {
  if (format.lacks[key]) return undefined;
  const [, name = '', operator, written = ''] = /^([^<>=~]+)(?:(<=|>=|[<>=])([^<>=~]+))?$/.exec(word) ?? [];
  if (!operator) return format.fromApk(key, name);
  const upstream = written.replace(/-r\d+$/, '');
  const version = upstream === written ? format.spellVersion(written) : spellIn(format.name, written);
  return format.faultOfVersion(upstream) ? undefined : format.fromApk(key, name, { operator, version });
}

/**
 * Translates the APK `provides` or `replaces` of a package whose recipe has only APK keys. Any other package gets an
 * empty list.
 */
export function translatedRelations(format: Translator, key: ApkKey, pkg: Package): string[] {
  const written = pkg.hasOnlyApkKeys ? (pkg.recipe.apk?.[key] ?? []) : [];
  return written.flatMap(({ value }) => translated(format, key, value) ?? []);
}

export function warnOfApkRelations(format: Translator, pkg: Package, diagnostics: Diagnostics): void {
  for (const key of ['provides', 'replaces'] as const) {
    for (const { value, at } of pkg.recipe.apk?.[key] ?? []) {
      if (pkg.hasOnlyApkKeys ? translated(format, key, value) : pkg.recipe[format.name]) continue;
      const cause = pkg.hasOnlyApkKeys
        ? `, because ${format.lacks[key] ?? 'only APK can express it'}`
        : `; give it its own relations under "${format.name}"`;
      diagnostics.warn('Packaging', `the ${format.title} does not have ${quoted(value)} under "${key}"${cause}`, at);
    }
  }
}

/** Warns of runtime dependencies on another format's packages, unless the recipe says what this format needs instead. */
export function warnOfForeignDependencies(format: FormatRules, pkg: Package, diagnostics: Diagnostics): void {
  const namesOf = (kind: string): LocatedString[] =>
    [...pkg.dependencies, ...pkg.foreignDependencies]
      .filter((one) => one.runtime && !one.isRuntimeOnly && one.kind === kind)
      .map(({ name }) => name);
  if (format.dependencyKey.isGivenIn(pkg) || namesOf(format.name).length > 0) return;
  for (const other of FORMAT_NAMES) {
    for (const { value, at } of namesOf(other)) {
      const message = `the ${format.title} does not depend on ${quoted(value)}, which is a package in the format ${FORMAT_RULES[other].title}; name its counterpart in ${format.dependencyKey.shown}`;
      diagnostics.warn('Packaging', message, at);
    }
  }
}
