import { createHash } from 'node:crypto';
import { compile, publishedFilesOf } from '../../planner/compile';
import { patternFor, type Select, uploadsFor } from '../../compiler/package-files';
import { encodeDefinition } from '../../llb/definition';
import { file } from '../../llb/file';
import { toJson } from '../../llb/inspect';
import { image, local } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { distinct, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { decodeText } from '../../recipes/load/encoding';
import { normalizeReference } from '../../recipes/format/image-reference';
import type { CompileOptions } from '../../compiler/options';
import { joinResults, namingDistribution, partsByFormat, type TargetPart } from '../../planner/distributions';
import { cycleWarnings } from '../../planner/cycles';
import { planWithRoots } from '../../planner/with-roots';
import { isAddress, repositoryFilesOf } from '../../roots/locations';
import { chosenOf, refuseUnmet } from '../../roots/choice';
import { lockOf, withRepositories } from '../repositories';
import { hostPlatform, native, type Platforms } from '../../recipes/format/platform';
import { folderUploads } from '../../compiler/folder-sources';
import { folderSourcesOf } from '../../recipes/expand/package';
import { offlineOptions } from '../offline';
import { packageFolders, sourceFolders } from '../package-folders';
import { openWorkspace, PKGFILE, type TreeFlags, type Workspace, workspacesFor } from '../workspace';
import { paint, printWarnings } from '../colour';

export async function llb(flags: TreeFlags & { readonly json?: boolean }): Promise<void> {
  if (process.stdout.isTTY && !flags.json)
    refuse('BadOption', 'the definition is binary: pipe it into `buildctl build`, or pass --json');
  const workspace = await openWorkspace(flags);
  // As in the frontend, instructions run on the target platform unless told otherwise.
  const platforms = flags.buildPlatform ? workspace.platforms : native(workspace.platforms.target);
  const results: (Compiled & { folder?: string })[] = [];
  for (const part of workspacesFor(workspace, flags.target, platforms).flatMap((one) => partsByFormat(one, platforms)))
    results.push({
      ...(await namingDistribution(part.catalogs.distribution, graphOf(part, platforms))),
      folder: part.folder,
    });
  // buildctl refuses an empty definition.
  const result = joinResults(results, (results[0] as Compiled).options) ?? file(SCRATCH, [{ mkdir: '/' }]);
  process.stdout.write(flags.json ? toJson(result) : encodeDefinition(result));
}

interface Compiled {
  readonly state: State;
  readonly options: CompileOptions;
}

async function graphOf(workspace: Workspace & TargetPart, platforms: Platforms): Promise<Compiled> {
  const lock = lockOf(workspace, platforms.target);
  const { plan, choices } = await withRepositories(workspace, (repositories) =>
    planWithRoots(workspace.catalogs, { target: workspace.target, platforms }, { repositories, lock }),
  );
  refuseUnmet(choices.values());
  const roots = new Map(Array.from(choices, ([request, choice]) => [request, chosenOf(choice).packages]));
  const ofRoots = [...choices.values()].flatMap((choice) => chosenOf(choice).warnings);
  printWarnings(distinct([...ofRoots, ...plan.warnings, ...cycleWarnings(plan)]));

  // Without a session id, only a hash of the content keeps BuildKit from mixing up two clients' folders.
  const [folderOf, filesOf] = [packageFolders(workspace.files), sourceFolders(workspace)];
  const folders = plan.stages.flatMap(({ pkg }) => [folderOf(pkg), ...folderSourcesOf(pkg).map(filesOf)]);
  const unique = createHash('sha256')
    .update(folders.map(({ digest }) => digest).join())
    .digest('hex');
  const select: Select = (purpose, selection) =>
    local(
      { name: 'context', unique, sharedKey: `pkgsmith context ${purpose}`, ...selection },
      { name: `[internal] load ${purpose}` },
    );
  const context = uploadsFor([plan], workspace.files.ignored, select);
  const inContext = repositoryFilesOf([publishedFilesOf(plan), ...roots.values()]).filter(
    ({ location }) => !isAddress(location),
  );
  const repositoryFiles = local({
    name: 'context',
    sharedKey: 'pkgsmith context APKs',
    unique: createHash('sha256')
      .update(inContext.map(({ entry }) => entry.checksum).join())
      .digest('hex'),
    follow: inContext.map(({ location }) => patternFor(location)).sort(),
  });
  let self: State | undefined;
  const options: CompileOptions = {
    ...offlineOptions(workspace, unique),
    ...lock?.compileOptions,
    packagesOf: (request) => roots.get(request) ?? [],
    repositoryFiles: () => repositoryFiles,
    context,
    folder: folderUploads(workspace.pkgfile?.path ?? PKGFILE, workspace.files.ignored, select),
    ownImage: () => (self ??= ownImage(workspace)),
  };
  return { state: compile(plan, options).state, options };
}

function ownImage({ pkgfile, catalogs }: Workspace): State {
  const syntaxLine = pkgfile && /^#\s*syntax\s*=\s*(\S+)/i.exec(decodeText(pkgfile.path, pkgfile.bytes).text)?.[1];
  const advice = 'name it in the "# syntax=" line of the Pkgfile, or with --build-arg BUILDKIT_SYNTAX=IMAGE';
  const written =
    catalogs.buildArgs.get('BUILDKIT_SYNTAX') ??
    syntaxLine ??
    refuse('NoFrontendImage', `this build has steps that run in the pkgsmith image; ${advice}`);
  if (/\/bldr[:@]/.test(written))
    console.error(
      paint(
        'yellow',
        `warning: this build has steps that run in the pkgsmith image, which ${written} is not; ${advice}`,
      ),
    );
  return image({
    reference:
      normalizeReference(written) ?? refuse('BadImageReference', `${quoted(written)} is not an image reference`),
    platform: hostPlatform(),
  });
}
