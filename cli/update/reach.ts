import { Catalog } from '../../recipes/catalog';
import { fileSourcesOf, type Package } from '../../recipes/package';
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

/** Not its name, which may hold the variable. */
const keyOf = (pkg: Package): string => `${pkg.parent?.subpackages.indexOf(pkg) ?? ''} ${pkg.folder.path}`;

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
      const twins = new Map(Array.from(altered.packages.values(), (pkg) => [keyOf(pkg), pkg]));
      for (const pkg of catalog.packages.values()) {
        const [sources, after] = [fileSourcesOf(pkg), fileSourcesOf(twins.get(keyOf(pkg)))];
        const urls = new Set(after.map(({ url }) => url.value));
        if (after.length > 0) for (const source of sources) if (!urls.has(source.url.value)) reached.add(source);
      }
    }
  }
  return reached;
}
