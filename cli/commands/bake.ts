import { InputError, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { type PackageFormat, publishedIn } from '../../packaging/format';
import { FORMATS, publishedFormatOf } from '../../packaging/formats';
import { wholeFamilyOf } from '../../recipes/expand/package';
import { normalizeReference } from '../../recipes/format/image-reference';
import type { FormatName } from '../../recipes/format/format-names';
import { native } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import { planTarget } from '../../planner/plan';
import { files } from '../../planner/products/files';
import { wholeTree } from '../../planner/target';
import { cycleWarnings } from '../../planner/cycles';
import { bakeFile } from '../bake/file';
import { jobsOf } from '../bake/waves';
import { compareSince } from '../compare/since';
import { lockOf, withRepositories } from '../repositories';
import { openWorkspace, type TreeFlags, type Workspace } from '../workspace';
import { paintDiagnostic } from '../colour';

export interface BakeFlags extends TreeFlags {
  readonly since?: string;
  readonly cache?: string;
  readonly output?: string;
  readonly shards?: number;
  readonly format?: FormatName;
}

function planBuilds(workspace: Workspace, target: string | undefined, format: PackageFormat): Promise<Plan> {
  const { catalogs } = workspace;
  const request = { target: target ?? wholeTree(files), platforms: native(workspace.platforms.target) };
  return withRepositories(workspace, async (repositories) => {
    const published = await publishedIn(format, catalogs.for(request.platforms), repositories);
    return planTarget(
      catalogs,
      { ...request, published },
      {
        repositories,
        lock: lockOf(workspace, request.platforms.target),
      },
    ).catch(async (error: unknown) => {
      // The repositories are only asked which cycles they can break, so waves can be planned without their answer.
      if (!(error instanceof InputError)) throw error;
      const plan = await planTarget(catalogs, { ...request, published });
      console.error(
        `warning: these waves assume that the repositories can break every cycle, as asking them gave:\n${error.message.split('\n')[0]}`,
      );
      return plan;
    });
  });
}

export async function bake(flags: BakeFlags): Promise<void> {
  const { cache, since } = flags;
  if (cache !== undefined && (!normalizeReference(cache) || cache.includes('@')))
    refuse('BadOption', `--cache ${quoted(cache)} is not an image reference without a digest`);
  const workspace = await openWorkspace(flags);
  const format = flags.format
    ? FORMATS[flags.format]
    : (publishedFormatOf(workspace.catalogs.distribution) ?? FORMATS.apk);
  const plan = await planBuilds(workspace, flags.target, format);
  for (const warning of cycleWarnings(plan)) console.error(paintDiagnostic(warning));
  const forPlatform = { ...flags, targetPlatform: plan.platforms.target.id };
  const affected =
    since === undefined
      ? undefined
      : new Set(await compareSince(since, workspace, forPlatform, (one) => one.affectedNames()));
  const jobs = jobsOf(
    plan,
    (pkg) => !affected || (pkg.parent ? [pkg] : wholeFamilyOf(pkg)).some(({ name }) => affected.has(name)),
  );
  const settings = {
    ...flags,
    format,
    context: flags.root,
    dockerfile: flags.file,
    args: workspace.catalogs.buildArgs,
  };
  console.log(JSON.stringify(bakeFile(plan, jobs, settings), null, 2));
}
