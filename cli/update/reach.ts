import { Catalog } from '../../recipes/catalog';
import { fileSourcesOf } from '../../recipes/package';
import type { FileSource } from '../../recipes/format/source';

export interface Definition {
  readonly path: string;
  readonly variable: string;
}

// Each keeps the value's form in its own way, so that one gets through `semver`, `trunc` or a regular expression.
const ALTERATIONS: readonly ((value: string) => string)[] = [
  (value) => value.replace(/\d/g, (digit) => String((Number(digit) % 9) + 1)),
  (value) => value.replace(/[a-z]/gi, (letter) => (letter === 'a' ? 'b' : 'a')),
  (value) => `${value}1`,
];

/** The sources whose address changes with a variable, through whatever functions and other variables. */
export function sourcesReached(
  catalog: Catalog,
  buildArgs: ReadonlyMap<string, string>,
  definitions: readonly Definition[],
): Set<FileSource> {
  const reached = new Set<FileSource>();
  for (const { path, variable } of definitions) {
    for (const alter of ALTERATIONS) {
      const altered = new Catalog(catalog.tree, buildArgs, catalog.platforms, (file, name, value) =>
        file === path && name === variable ? alter(value) : value,
      );
      const byFolder = new Map(Array.from(altered.packages.values(), (pkg) => [pkg.folder, pkg]));
      for (const pkg of catalog.packages.values()) {
        const [sources, after] = [fileSourcesOf(pkg), fileSourcesOf(byFolder.get(pkg.folder))];
        const urls = new Set(after.map(({ url }) => url.value));
        if (after.length > 0) for (const source of sources) if (!urls.has(source.url.value)) reached.add(source);
      }
    }
  }
  return reached;
}
