// Finds the sources whose checksums must be renewed. It renders the tree a second time, with variables altered or a
// diff undone, and compares the sources' addresses.
import { realpathSync } from 'node:fs';
import { Catalogs } from '../../recipes/catalog';
import { decodeText } from '../../recipes/load/encoding';
import { VARIABLES_FILE } from '../../recipes/load/tree';
import type { Workspace } from '../workspace';
import { loadAltered } from './altered-tree';
import { type FileChange, undo } from './diff';
import type { Use, View } from './views';

/** For each file, names of variables that it defines. */
export type Definitions = ReadonlyMap<string, ReadonlySet<string>>;

// Ways to change a variable. There are several, so that at least one survives `semver`, `trunc` or a regular
// expression.
const ALTERATIONS: readonly ((value: string) => string)[] = [
  (value) => value.replace(/\d/g, (digit) => String((Number(digit) % 9) + 1)),
  (value) => value.replace(/[a-z]/gi, (letter) => (letter === 'a' ? 'b' : 'a')),
  (value) => `${value}1`,
];

const addressKey = ({ owner, source }: Use): string => `${owner}\0${source.url.value}`;

/**
 * Returns the sources whose address depends on the given variables, even through template functions or other variables.
 */
export function reachedByVariables({ catalogs }: Workspace, view: View, definitions: Definitions): Use[] {
  if (definitions.size === 0) return [];
  const uses = view(catalogs);
  return ALTERATIONS.flatMap((alter) => {
    const altered = view(
      new Catalogs(catalogs.tree, catalogs.buildArgs, (path, name, value) =>
        definitions.get(path)?.has(name) ? alter(value) : value,
      ),
    );
    const [owners, addresses] = [new Set(altered.map(({ owner }) => owner)), new Set(altered.map(addressKey))];
    return uses.filter((use) => owners.has(use.owner) && !addresses.has(addressKey(use)));
  });
}

/**
 * Matches the changes of a diff to the tree's `paths`. A diff's paths start at the top of the repository, and a
 * container may mount the tree under another name. A match whose leading folders differ from the tree's own location is
 * marked as a guess, and is ignored if the change does not fit the file.
 */
function changesOf(
  paths: ReadonlySet<string>,
  changes: readonly FileChange[],
  root: string,
): Map<string, FileChange & { isGuess: boolean }> {
  const found = new Map<string, FileChange & { isGuess: boolean }>();
  for (const change of changes) {
    const parts = change.path.split('/');
    const start = parts.findIndex((_, index) => paths.has(parts.slice(index).join('/')));
    const path = parts.slice(start).join('/');
    const isGuess = start > 1 && !root.endsWith(`/${parts.slice(1, start).join('/')}`);
    if (start >= 0 && !(isGuess && found.has(path))) found.set(path, { ...change, isGuess });
  }
  return found;
}

/** The paths of the vars.yaml files that would apply to this file's folder. */
function variableFilesOver(path: string): string[] {
  return path.split('/').map((_, index, parts) => [...parts.slice(0, index), VARIABLES_FILE].join('/'));
}

export interface Reach {
  readonly uses: Use[];
  /** The changed files whose earlier text cannot be recovered from the diff. */
  readonly unknown: ReadonlyMap<string, FileChange>;
}

/** The sources whose address a diff has changed. A source that only moved to another package keeps its checksums. */
export async function reachedByDiff(workspace: Workspace, view: View, changes: readonly FileChange[]): Promise<Reach> {
  const paths: string[] = [];
  await loadAltered(workspace, (path, bytes) => (paths.push(path), bytes));
  const changed = changesOf(
    new Set([...paths, ...paths.flatMap(variableFilesOver)]),
    changes,
    realpathSync(workspace.files.root),
  );
  const unknown = new Map<string, FileChange>(
    [...changed].filter(([, { isDeleted, isGuess }]) => isDeleted && !isGuess),
  );
  const before = view(
    await loadAltered(workspace, (path, bytes) => {
      const change = changed.get(path);
      const earlier = change && !change.isDeleted ? undo(change, decodeText(path, bytes).text) : undefined;
      if (change && !change.isGuess && earlier === undefined) unknown.set(path, change);
      return earlier === undefined ? bytes : Buffer.from(earlier);
    }),
  );
  const downloadKey = ({ source }: Use): string =>
    [source.url.value, source.sha256.value, source.sha512.value].join('\0');
  const [addresses, downloads] = [new Set(before.map(addressKey)), new Set(before.map(downloadKey))];
  const uses = view(workspace.catalogs).filter(
    (use) => !addresses.has(addressKey(use)) && !downloads.has(downloadKey(use)),
  );
  return { uses, unknown };
}
