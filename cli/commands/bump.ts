import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { formatsWithoutUpgrade } from '../bump/upgrade';
import { paint } from '../colour';
import { editTree } from '../update/edit-tree';
import type { PendingFiles } from '../update/yaml-edits';
import { type Maintained, maintainedIn } from '../upstream/maintained';
import { CannotJudge, newerReleases } from '../upstream/releases';
import { Servers, withServers } from '../upstream/servers';
import type { TreeFlags } from '../workspace';

interface BumpFlags extends TreeFlags {
  readonly release?: boolean;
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

export async function bump(name: string, given: string | undefined, flags: BumpFlags): Promise<void> {
  if (flags.release && given !== undefined) refuse('BadOption', '--release takes no version');
  let move: Move | undefined;
  const editsOf = async (recipe: Maintained, servers: Servers): Promise<PendingFiles> => {
    if (flags.release) return recipe.bump(undefined, servers);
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
      const entries = maintainedIn(workspace, [name], flags.variable);
      const [recipe] = entries as [Maintained];
      if (entries.length > 1 && !flags.release) {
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
