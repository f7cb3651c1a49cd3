import type { Package } from '../../recipes/expand/package';
import { Place, type SourceFile } from '../../lib/diagnostics/place';
import { readTreeFile } from '../../recipes/load/file-tree';
import type { Folder, Tree } from '../../recipes/load/tree';
import { BUILD_ARG_PREFIX } from '../../recipes/expand/variables';

/**
 * Finds the build arguments that the packages' files mention, in any branch of their templates. It returns the place of
 * the first mention of each.
 */
export async function buildArgumentsOf(tree: Tree, packages: readonly Package[]): Promise<Map<string, Place>> {
  const files = new Set<SourceFile>();
  for (const { folder, recipe, steps } of packages) {
    for (let scope: Folder | undefined = folder; scope; scope = scope.parent) {
      if (typeof scope.variables === 'object') files.add(scope.variables);
    }
    for (const { at } of [recipe, ...steps]) files.add(at.origin.file);
    for (const template of folder.templates) {
      files.add({ path: template.path, text: Buffer.from(await readTreeFile(tree.files, template)).toString() });
    }
  }
  const found = new Map<string, Place>();
  for (const file of files) {
    for (const { 1: name = '', index } of file.text.matchAll(new RegExp(`${BUILD_ARG_PREFIX}(\\w+)`, 'g'))) {
      if (!found.has(name)) found.set(name, Place.inFile(file, index));
    }
  }
  return new Map([...found].sort(([a], [b]) => (a < b ? -1 : 1)));
}
