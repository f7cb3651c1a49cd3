import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { dependentsOf } from '../bump/dependents';
import { raiseRelease } from '../bump/recipe';
import { formatsWithoutUpgrade } from '../bump/upgrade';
import { paint } from '../colour';
import { editTree } from '../update/edit-tree';
import type { PendingFiles } from '../update/yaml-edits';
import { type Maintained, maintainedIn } from '../upstream/maintained';
import { CannotJudge, newerReleases } from '../upstream/releases';
import { Servers, withServers } from '../upstream/servers';
import type { TreeFlags, Workspace } from '../workspace';

interface BumpFlags extends TreeFlags {
  readonly release?: boolean;
  readonly dependents?: boolean;
  readonly variable?: string;
}

async function versionToTake(recipe: Maintained, servers: Servers): Promise<string | undefined> {
  const upstream = await recipe.upstream(servers);
  const next = newerReleases(upstream, recipe.version()).at(upstream.isSequential ? 0 : -1);
  for (const note of next ? upstream.notes : []) console.error(paint('yellow', `note: ${note}`));
  return next?.version;
}

/** A recipe's current version and its new version. The new version is undefined if the recipe is up to date. */
interface Move {
  readonly name: string;
  readonly from: string;
  readonly to?: string;
}

async function moveOf(recipe: Maintained, given: string | undefined, servers: Servers): Promise<Move> {
  const to = given ?? (await versionToTake(recipe, servers));
  // A version from an upstream tag is untrusted text, and it ends up in YAML, templates and instructions.
  if (to !== undefined && !/^\w[\w.+~-]*$/.test(to))
    refuse('BadOption', `a version has only letters, digits and . _ + ~ -, unlike ${quoted(to)}`);
  return { name: recipe.name, from: recipe.version(), to };
}

function report({ name, from, to }: Move): void {
  if (to === undefined) return console.error(`${name} ${from} is up to date`);
  console.error(`${name} ${from} -> ${to}`);
  const formats = from === to ? '' : formatsWithoutUpgrade(from, to).join(', ').toUpperCase();
  if (formats)
    console.error(
      paint('yellow', `warning: as ${formats}, ${to} is not newer than ${from}, so no installed package is upgraded`),
    );
}

/** Raises the release of each recipe once, however many of the names are its packages. */
async function raiseReleases(names: readonly string[], workspace: Workspace, servers: Servers): Promise<PendingFiles> {
  const recipes = [...new Map(maintainedIn(workspace, names).map((recipe) => [recipe.path, recipe])).values()];
  // Several `pkg.yaml` files may take their release from one variable, so they are edited together.
  const edits = new Map(
    await raiseRelease(
      recipes.flatMap(({ packages = [] }) => packages),
      workspace,
    ),
  );
  for (const recipe of recipes.filter(({ packages }) => !packages))
    for (const [path, bytes] of await recipe.bump(undefined, servers)) edits.set(path, bytes);
  return edits;
}

async function bumpReleases(name: string, more: readonly string[], flags: BumpFlags): Promise<void> {
  if (flags.dependents && more.length > 0) refuse('BadOption', '--dependents takes one name');
  const written = await withServers(flags.root, (servers) =>
    editTree(flags, async (workspace) => {
      servers.follow(workspace);
      const version = more.find(
        (word) => /^v?\d+(\.|$)/.test(word) && !workspace.catalogs.for(workspace.platforms).has(word),
      );
      if (version !== undefined)
        refuse('BadOption', `--release takes no version, and no package is called ${quoted(version)}`);
      const names = flags.dependents ? await dependentsOf(name, workspace) : [name, ...more];
      return names.length > 0 ? raiseReleases(names, workspace, servers) : new Map();
    }),
  );
  if (written === 0) console.error(`no recipe has a published release that needs a library of ${name}`);
}

export async function bump(name: string, more: readonly string[], flags: BumpFlags): Promise<void> {
  if (flags.release ?? flags.dependents) return bumpReleases(name, more, flags);
  const [given, surplus] = more;
  if (surplus !== undefined)
    refuse('BadOption', 'bump takes one name and one version; only --release takes several names');
  let move: Move | undefined;
  const editsOf = async (recipe: Maintained, servers: Servers): Promise<PendingFiles> => {
    // The new version is chosen once, and is kept if a concurrent edit makes the command read the tree again.
    move ??= await moveOf(recipe, given, servers);
    if (move.from !== recipe.version())
      refuse(
        'CannotUpdate',
        `the version has changed to ${recipe.version()} while the command ran, so nothing was written`,
        Place.ofPath(recipe.path),
      );
    return move.to === undefined ? new Map() : recipe.bump(move.to, servers);
  };
  await withServers(flags.root, (servers) =>
    editTree(flags, (workspace) => {
      servers.follow(workspace);
      const entries = maintainedIn(workspace, [name], flags.variable);
      const [recipe] = entries as [Maintained];
      if (entries.length > 1) {
        const groups = entries.map(({ distributions }) => distributions?.join(', ')).join(' than for ');
        const message = `${name} has another version or upstream for ${groups}; name one with --distribution`;
        refuse('CannotUpdate', message, Place.ofPath(recipe.path));
      }
      return editsOf(recipe, servers).catch((error: unknown) => {
        if (!(error instanceof CannotJudge)) throw error;
        return refuse(
          'CannotUpdate',
          `cannot tell which version ${recipe.name} should have, and nothing was written: ${error.message}`,
          Place.ofPath(recipe.path),
        );
      });
    }),
  );
  if (move) report(move);
}
