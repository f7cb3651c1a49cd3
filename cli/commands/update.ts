import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { Place } from '../../lib/diagnostics/place';
import { settled } from '../../recipes/load/file-tree';
import { renewPins } from '../bump/melange-file';
import { catalogsOfAll, refuseFaults } from '../distributions';
import { parseDiff } from '../update/diff';
import { editTree } from '../update/edit-tree';
import { planEdits } from '../update/edits';
import { reachedByDiff, reachedByVariables } from '../update/reach';
import { type Use, type View, viewOf } from '../update/views';
import type { PendingFiles } from '../update/yaml-edits';
import { type Servers, withServers } from '../upstream/servers';
import { isSameBytes, type TreeFlags, type Workspace } from '../workspace';

const USAGE = 'give FILE and VAR, or a pkg.yaml, or pipe in `git diff -U0`';

export async function update(file: string | undefined, variable: string | undefined, flags: TreeFlags): Promise<void> {
  if (file === undefined && process.stdin.isTTY) refuse('BadOption', USAGE);
  const diff = file === undefined ? await text(process.stdin) : '';
  let whyUnchanged = 'the checksums are up to date';
  const editsOf = async (workspace: Workspace, servers: Servers): Promise<PendingFiles> => {
    const ofMelange = file === undefined ? undefined : await updateMelangeFile(workspace, file, servers);
    if (ofMelange) return ofMelange;
    const view = viewOf(workspace, flags);
    const all = view(workspace.catalogs);
    refuseFaults(catalogsOfAll(workspace.catalogs));

    const found =
      file === undefined ? await fromDiff(workspace, view, diff) : fromArguments(workspace, view, all, file, variable);
    const reached = found.filter(({ pkg }) => !workspace.only || pkg.distribution.name === workspace.only.name);
    if (reached.length > 0)
      return planEdits(workspace, view, await servers.checksums(reached.map(({ source }) => source)));
    whyUnchanged = "no source's address depends on what changed";
    return new Map();
  };
  const written = await withServers(flags.root, (servers) =>
    editTree(flags, (workspace) => editsOf(workspace, servers.follow(workspace))),
  );
  if (written === 0) console.error(whyUnchanged);
}

/** The variables that each file defines for any distribution. */
function definitionsIn({ catalogs }: Workspace): Map<string, Set<string>> {
  const all = new Map<string, Set<string>>();
  for (const [path, names] of catalogsOfAll(catalogs).flatMap((one) => [...one.definitions()]))
    all.set(path, new Set([...(all.get(path) ?? []), ...names]));
  return all;
}

function fromArguments(workspace: Workspace, view: View, all: readonly Use[], file: string, variable?: string): Use[] {
  const { catalogs, files } = workspace;
  const defined = definitionsIn(workspace);
  const known = [...defined.keys(), ...catalogs.tree.folders.flatMap(({ recipe }) => recipe?.path ?? [])];
  const path =
    [resolve(files.root, file), resolve(file)].flatMap((full) =>
      known.filter((one) => resolve(files.root, one) === full),
    )[0] ??
    refuse(
      'BadOption',
      `${quoted(file)} is not the Pkgfile, a vars.yaml or a recipe of this tree${didYouMean(file, known)}`,
    );
  const names = defined.get(path);
  if (!names) {
    if (variable && variable !== 'version')
      refuse('BadOption', `a pkg.yaml takes no variable but "version", unlike ${quoted(variable)}`);
    const hasVersion = ({ source, pkg }: Use): boolean => source.url.value.includes(pkg.recipe.version?.value ?? '\0');
    return all.filter((use) => use.pkg.folder.recipe?.path === path && (!variable || hasVersion(use)));
  }
  if (variable === undefined) return refuse('BadOption', USAGE);
  if (!names.has(variable))
    refuse('BadOption', `${path} does not define ${quoted(variable)}${didYouMean(variable, names)}`);
  return reachedByVariables(workspace, view, new Map([[path, new Set([variable])]]));
}

/**
 * Finds the sources that a diff has changed. If the diff does not apply to a file of variables, the keys on its added
 * lines count as changed.
 */
async function fromDiff(workspace: Workspace, view: View, diff: string): Promise<Use[]> {
  const { uses, unknown } = await reachedByDiff(workspace, view, parseDiff(diff));
  const defined = definitionsIn(workspace);
  for (const [path, { isOpaque, isDeleted }] of unknown) {
    if (isDeleted)
      refuse(
        'CannotUpdate',
        'the diff deletes this file; run `pkgsmith update FOLDER/pkg.yaml` for each package whose addresses that changes',
        Place.ofPath(path),
      );
    if (defined.has(path) && !isOpaque) continue;
    const cause = isOpaque ? 'does not show what changed in this file' : 'does not fit this file as it is now';
    refuse(
      'CannotUpdate',
      `the diff ${cause}; name the file, as in \`pkgsmith update ${path}${defined.has(path) ? ' VAR' : ''}\``,
      Place.ofPath(path),
    );
  }
  const variables = new Map(Array.from(unknown, ([path, { keys }]) => [path, new Set(keys)]));
  return [...uses, ...reachedByVariables(workspace, view, variables)];
}

/**
 * Renews every checksum and commit of a melange file. It returns undefined if `path` is not a melange file of the tree.
 */
async function updateMelangeFile(
  workspace: Workspace,
  path: string,
  servers: Servers,
): Promise<PendingFiles | undefined> {
  const {
    catalogs: { melangeFiles: files },
    files: { root },
  } = workspace;
  const listed = [...(files?.summaries.keys() ?? [])].find((one) =>
    [resolve(root, path), resolve(path)].includes(resolve(root, one.path)),
  );
  if (!files || !listed) return undefined;
  const bytes = settled(listed.content);
  const renewed = await renewPins(listed.path, bytes, files, servers, () => true);
  return new Map(isSameBytes(bytes, renewed) ? [] : [[listed.path, renewed]]);
}
