import { posix } from 'node:path';
import { type Diagnostics, quoted } from '../../lib/diagnostics/diagnostics';
import { verbatim } from '../../lib/diagnostics/place';
import type { Package } from '../expand/package';
import { type Changelog, changelogShape } from '../format/changelog';
import { decodeText } from '../load/encoding';
import type { FileTree } from '../load/file-tree';
import { parseYaml } from '../yaml';

/**
 * Reads the changelog of each package whose `changelog` names a file. The files are read concurrently but parsed in
 * order, so that errors come in the same order in every run.
 */
export async function readChangelogFiles(
  files: FileTree,
  packages: readonly Package[],
  diagnostics: Diagnostics,
): Promise<Map<Package, Changelog | undefined>> {
  const named = packages.flatMap((pkg) => {
    const written = pkg.recipe.changelog;
    return written && 'value' in written ? { pkg, written, path: posix.join(pkg.folder.path, written.value) } : [];
  });
  const contents = await Promise.all(named.map(({ path }) => files.readLinked(path)));
  return new Map(
    named.map(({ pkg, written, path }, index) => {
      const bytes = contents[index];
      const changelog = bytes
        ? diagnostics.attempt(() =>
            changelogShape.read(parseYaml(verbatim(decodeText(path, bytes))), diagnostics, path),
          )
        : diagnostics.error('UnreadableFile', `${quoted(path)} is not a file in the tree`, written);
      return [pkg, changelog];
    }),
  );
}
