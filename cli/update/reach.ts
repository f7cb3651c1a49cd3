import { Catalog, type Package } from '../../recipes/catalog';
import type { Source } from '../../recipes/format/source';

export interface Definition {
  readonly path: string;
  readonly variable: string;
}

export function sourcesOf(pkg: Package | undefined): Source[] {
  return pkg?.recipe.steps.flatMap((step) => step.sources) ?? [];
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
): Set<Source> {
  const reached = new Set<Source>();
  for (const { path, variable } of definitions) {
    for (const alter of ALTERATIONS) {
      const altered = new Catalog(catalog.tree, buildArgs, catalog.platforms, (file, name, value) =>
        file === path && name === variable ? alter(value) : value,
      );
      const byFolder = new Map(Array.from(altered.packages.values(), (pkg) => [pkg.folder, pkg]));
      for (const pkg of catalog.packages.values()) {
        const [sources, after] = [sourcesOf(pkg), sourcesOf(byFolder.get(pkg.folder))];
        const urls = new Set(after.map(({ url }) => url.value));
        if (after.length > 0) for (const source of sources) if (!urls.has(source.url.value)) reached.add(source);
      }
    }
  }
  return reached;
}
