import { InputError } from '../../lib/diagnostics/diagnostics';
import { Counter } from '../../lib/net/progress';
import { paint } from '../colour';
import { type Maintained, maintainedIn } from '../upstream/maintained';
import { CannotJudge, newerReleases } from '../upstream/releases';
import { Servers, withServers } from '../upstream/servers';
import { openWorkspace, type TreeFlags } from '../workspace';

interface Verdict {
  readonly name: string;
  readonly file: string;
  readonly distributions?: readonly string[];
  readonly status: 'outdated' | 'current' | 'unknown' | 'failed';
  readonly version?: string;
  readonly newest?: string;
  readonly tag?: string;
  readonly commit?: string;
  readonly notes: readonly string[];
}

async function judge(recipe: Maintained, servers: Servers): Promise<Verdict> {
  const { name, path: file, distributions } = recipe;
  let version: string | undefined;
  try {
    version = recipe.version();
    const upstream = await recipe.upstream(servers);
    const newest = newerReleases(upstream, version).at(-1);
    if (!newest) return { name, file, distributions, status: 'current', version, notes: [] };
    return {
      name,
      file,
      distributions,
      status: 'outdated',
      version,
      newest: newest.version,
      tag: newest.tag,
      commit: newest.commit,
      notes: upstream.notes,
    };
  } catch (error) {
    if (!(error instanceof CannotJudge || error instanceof InputError)) throw error;
    return {
      name,
      file,
      distributions,
      status: error instanceof CannotJudge ? 'unknown' : 'failed',
      version,
      notes: [error.message],
    };
  }
}

function lineOf({ name, distributions, status, version, newest, notes }: Verdict): string {
  const scope = distributions ? ` (for ${distributions.join(', ')})` : '';
  if (status === 'outdated')
    return `${name} ${version} -> ${newest}${scope}${notes.map((note) => ` (${note})`).join('')}`;
  return `${name}${scope}: ${status === 'unknown' ? 'cannot judge: ' : ''}${notes.join('; ')}`;
}

export async function outdated(
  names: readonly string[],
  flags: TreeFlags & { readonly json?: boolean },
): Promise<void> {
  const workspace = await openWorkspace(flags);
  const recipes = maintainedIn(workspace, names);
  const progress = new Counter(recipes.length, 'recipes checked');
  const verdicts = await withServers(flags.root, (servers) =>
    Promise.all(recipes.map((recipe) => judge(recipe, servers.follow(workspace)).finally(progress.advance))),
  );
  const having = (status: Verdict['status']): Verdict[] => verdicts.filter((verdict) => verdict.status === status);
  if (flags.json) console.log(JSON.stringify(verdicts, null, 2));
  else {
    for (const verdict of having('unknown')) console.error(paint('yellow', lineOf(verdict)));
    for (const verdict of having('failed')) console.error(paint('red', lineOf(verdict)));
    for (const verdict of having('outdated')) console.log(lineOf(verdict));
  }
  const [failed, unknown] = [having('failed').length, having('unknown').length];
  console.error(
    `${having('outdated').length} outdated, ${having('current').length} up to date, ${unknown} not judged, ${failed} failed`,
  );
  if (failed > 0) process.exitCode = 1;
}
