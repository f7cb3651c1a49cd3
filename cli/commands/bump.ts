import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { paint } from '../colour';
import { type PendingFiles, writeEdits } from '../update/yaml-edits';
import { type Maintained, maintainedIn } from '../upstream/maintained';
import { CannotJudge, newerReleases } from '../upstream/releases';
import { Servers, withServers } from '../upstream/servers';
import { openWorkspace, type TreeFlags } from '../workspace';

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

export async function bump(name: string, given: string | undefined, flags: BumpFlags): Promise<void> {
  if (flags.release && given !== undefined) refuse('BadOption', '--release takes no version');
  const workspace = await openWorkspace(flags);
  const [recipe] = maintainedIn(workspace, [name], flags.variable) as [Maintained];
  const write = (files: PendingFiles): void => writeEdits(workspace, files);
  await withServers(async (servers) => {
    if (flags.release) return write(await recipe.bump(undefined, servers));
    const version = given ?? (await versionToTake(recipe, servers));
    if (version === undefined) return console.error(`${recipe.name} ${recipe.version()} is up to date`);
    // A version from a tag is a stranger's text, and goes into YAML, templates and instructions.
    if (!/^\w[\w.+~-]*$/.test(version))
      refuse('BadOption', `a version has only letters, digits and . _ + ~ -, unlike ${quoted(version)}`);
    write(await recipe.bump(version, servers));
    console.error(`${recipe.name} ${recipe.version()} -> ${version}`);
  }).catch((error: unknown) => {
    if (!(error instanceof CannotJudge)) throw error;
    refuse(
      'CannotUpdate',
      `cannot tell which version ${recipe.name} should have, and nothing was written: ${error.message}`,
      Place.ofPath(recipe.path),
    );
  });
}
