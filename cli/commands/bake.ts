import { optionsFromBuildArgs } from '../../compiler/build-args';
import { Diagnostics, InputError, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { checkClaims } from '../../packaging/checks';
import { type PackageFormat, publishedIn } from '../../packaging/format';
import { FORMATS, publishedFormatOf } from '../../packaging/formats';
import { type Package, wholeFamilyOf } from '../../recipes/expand/package';
import { normalizeReference } from '../../recipes/format/image-reference';
import type { FormatName } from '../../recipes/format/format-names';
import { native } from '../../recipes/format/platform';
import type { Plan } from '../../recipes/plan/plan';
import { planTarget } from '../../planner/plan';
import { files } from '../../planner/products/files';
import { type Target, wholeTree } from '../../planner/target';
import { cycleWarnings } from '../../planner/cycles';
import { joinFindings } from '../../planner/distributions';
import { bakeFile, type Repository } from '../bake/file';
import { jobsOf } from '../bake/waves';
import type { Comparison } from '../compare/comparison';
import { compareSince } from '../compare/since';
import { everyWorkspaceFor, inEach, type WorkspacePart } from '../distributions';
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

type Part = WorkspacePart<string | Target>;

/** Returns a workspace for each distribution to build. `--format` leaves out the distributions of other formats. */
function partsFor(workspace: Workspace, { target, format }: BakeFlags): Part[] {
  const all = everyWorkspaceFor(workspace, target ?? wholeTree(files), [native(workspace.platforms.target)]);
  const parts = all.filter(({ catalogs }) => !format || (catalogs.distribution.format ?? format) === format);
  const names = all.map(({ catalogs }) => catalogs.distribution.name).join(', ');
  return parts.length > 0 ? parts : refuse('BadOption', `--format ${format} is not the format of ${names}`);
}

function formatOf({ catalogs: { distribution } }: Workspace, flags: BakeFlags): PackageFormat {
  const name = distribution.format ?? flags.format;
  return name ? FORMATS[name] : (publishedFormatOf(distribution) ?? FORMATS.apk);
}

/**
 * Describes the repository that `--output` writes. It has every distribution of its format, unless the user names one.
 */
function repositoryOf(workspace: Workspace, parts: readonly Part[], flags: BakeFlags, folder: string): Repository {
  const formats = [...new Set(parts.map((part) => formatOf(part, flags)))];
  const [[format], [first]] = [formats as [PackageFormat], parts as [Part]];
  if (formats.length > 1)
    refuse(
      'BadOption',
      `--output writes one format; choose ${formats.map(({ name }) => name).join(' or ')} with --format`,
    );
  const clashes = new Diagnostics();
  checkClaims(format, workspace.catalogs.distributions, clashes);
  clashes.throwErrors();
  const hasPrefix = flags.target !== undefined && first.target !== flags.target;
  const only = hasPrefix ? first.only : workspace.only;
  const isSigned =
    !optionsFromBuildArgs(workspace.catalogs.buildArgs).leavesUnsigned &&
    (only ? [only] : workspace.catalogs.distributions).some(
      (one) => (one.format ?? format.name) === format.name && one[format.name]?.publicKey,
    );
  return { folder, format, only, isSigned };
}

function planBuilds(workspace: Part, format: PackageFormat): Promise<Plan> {
  const { catalogs, target } = workspace;
  const request = { target, platforms: native(workspace.platforms.target) };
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
      // The repositories are queried only to learn which dependency cycles their packages can break, so the waves can
      // still be planned if the query fails.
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
  const parts = partsFor(workspace, flags);
  const repository = flags.output === undefined ? undefined : repositoryOf(workspace, parts, flags, flags.output);
  const plans = await inEach(parts, (part) => planBuilds(part, formatOf(part, flags)));
  for (const warning of joinFindings(plans.map((plan) => [plan.distribution, cycleWarnings(plan)])))
    console.error(paintDiagnostic(warning));
  const forPlatform = { ...flags, targetPlatform: workspace.platforms.target.id };
  const keysOf = (comparison: Comparison, { catalogs }: Workspace): string[] =>
    comparison.affectedNames().map((name) => `${catalogs.distribution.name}/${name}`);
  const affected =
    since === undefined
      ? undefined
      : new Set(await compareSince(since, workspace, forPlatform, keysOf, { parts, needsNoReasons: true }));
  const isWanted = (pkg: Package): boolean =>
    !affected ||
    (pkg.parent ? [pkg] : wholeFamilyOf(pkg)).some(({ name }) => affected.has(`${pkg.distribution.name}/${name}`));
  const jobs = plans.flatMap((plan) => jobsOf(plan, isWanted));
  const settings = {
    ...flags,
    repository,
    platform: workspace.platforms.target,
    context: flags.root,
    dockerfile: flags.file,
    args: workspace.catalogs.buildArgs,
  };
  console.log(JSON.stringify(bakeFile(plans, jobs, settings), null, 2));
}
