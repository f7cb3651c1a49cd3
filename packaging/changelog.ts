import type { CompiledStages } from '../compiler/stages';
import type { Package } from '../recipes/expand/package';
import type { FormatName } from '../recipes/format/format-names';
import { spellIn, versionIn } from '../recipes/package-formats';
import type { ChangelogEntry } from './contract/specs';

/**
 * Lists a package's changelog with the versions in a format's spelling. A version without a release stands for release 0,
 * except that the newest entry then stands for the package's current release.
 */
export function changelogIn(
  format: FormatName,
  pkg: Package,
  { planned }: CompiledStages,
): ChangelogEntry[] | undefined {
  const { changelog: written, version: current, release } = pkg.recipe;
  const entries = written && ('value' in written ? planned.get(pkg)?.changelog : written);
  return entries?.map(({ version: { value }, date, author, lines }, index) => {
    const full = /-r\d+$/.test(value) ? value : `${value}-r${index === 0 && value === current?.value ? release : 0}`;
    return {
      version:
        full === `${current?.value}-r${release}` ? versionIn(format, pkg) : spellIn(format, full, pkg.distribution),
      time: date,
      author: author?.value,
      lines: lines.map((line) => line.value),
    };
  });
}
