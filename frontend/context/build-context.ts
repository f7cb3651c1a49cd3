import { posix } from 'node:path';
import { patternFor, type Select } from '../../compiler/package-files';
import { CAPABILITY, type OwnImage } from '../../compiler/options';
import { file } from '../../llb/file';
import { local, type LocalSource } from '../../llb/source';
import { SCRATCH, type State } from '../../llb/state';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import type { FileTree } from '../../recipes/load/file-tree';
import { IGNORE_FILE } from '../../recipes/load/ignore-file';
import {
  LOCK_SUFFIX,
  NEAR_MISSES,
  OUTPUT_DIRECTORY,
  type RawFile,
  RECIPE_FILE,
  TEMPLATE_SUFFIX,
  type TreeFiles,
  type TreeSource,
  VARIABLES_FILE,
} from '../../recipes/load/tree';
import { packRecipeTree } from './packed-tree';
import { PIPELINES_DIRECTORY } from '../../recipes/load/pipeline-library';
import type { Gateway } from '../../daemon/gateway';
import { GIT_HISTORY } from './git-version';
import { melangeSource } from './melange-source';
import type { Options } from '../options';
import { remoteContext } from './remote';
import { Snapshot } from '../../daemon/snapshot';

export const RECIPE_PATTERNS = [RECIPE_FILE, VARIABLES_FILE, `*${TEMPLATE_SUFFIX}`, ...NEAR_MISSES.keys()].map(
  (name) => `**/${name}`,
);

/** The tree that is built, wherever the client keeps it. */
export interface BuildContext extends TreeSource {
  readonly pkgfile: RawFile;
  readonly ignoreFile?: RawFile;
  readonly lockFile?: RawFile;
  /** The whole context, if it is not a folder of the client. */
  readonly remote: State;
  readonly open: (ignored: readonly string[]) => TreeFiles;
  readonly select: Select;
  /** The context with the history in its `.git`, even if that is ignored. */
  readonly gitFolder: () => State;
  /** The context with at least these paths, even if they are ignored or symlinks. */
  readonly withPaths: (purpose: string, paths: readonly string[], resend?: boolean) => State;
}

export function localFolder(options: Options, name: string, purpose: string, filter: Partial<LocalSource>): State {
  const source = { name, session: options.session(name), sharedKey: `pkgsmith ${name} ${purpose}`, ...filter };
  return local(source, { name: `[internal] load ${purpose}` });
}

export function ignoreFileOf(gateway: Gateway, options: Options, name: string, also: readonly string[] = []): Snapshot {
  return new Snapshot(
    gateway,
    localFolder(options, name, IGNORE_FILE, { follow: [IGNORE_FILE, ...also], resend: true }),
  );
}

export async function readIgnoreFile(snapshot: Snapshot, path = IGNORE_FILE): Promise<RawFile | undefined> {
  const bytes = await snapshot.readIfPresent(path);
  return bytes && { path, bytes };
}

export async function openBuildContext(
  gateway: Gateway,
  options: Options,
  inputs: ReadonlyMap<string, State>,
  capabilities: ReadonlySet<string>,
  own: OwnImage,
): Promise<BuildContext> {
  const address = options.get(options.get('contextkey') ?? 'context') ?? '';
  const hasCommitTimes = options.get('build-arg:SOURCE_DATE_EPOCH') && capabilities.has(CAPABILITY.gitTimes);
  const whole =
    remoteContext(address, {
      keepGitDirectory: options.flag('build-arg:BUILDKIT_CONTEXT_KEEP_GIT_DIR'),
      times: hasCommitTimes ? 'commit' : undefined,
    }) ?? inputs.get('context');
  const subdirectory = options.get('contextsubdir');
  const remote = whole && subdirectory ? file(SCRATCH, [{ copy: whole, from: subdirectory, to: '/' }]) : whole;

  const filename = options.get('filename') ?? 'Pkgfile';
  const localName = options.get('dockerfilekey');
  // The pipeline folders are added to the two small uploads that every build makes anyway, for the Pkgfile and for
  // .dockerignore.
  const follow = [
    filename,
    filename + IGNORE_FILE,
    filename + LOCK_SUFFIX,
    posix.join(posix.dirname(filename), PIPELINES_DIRECTORY),
  ];
  const fromClient = localFolder(options, localName ?? 'dockerfile', filename, {
    follow: follow.map(patternFor),
    resend: true,
  });
  const given = localName === undefined ? (inputs.get('dockerfile') ?? whole) : undefined;
  const beside = new Snapshot(gateway, given ?? fromClient);
  const atRoot = remote
    ? new Snapshot(gateway, remote)
    : ignoreFileOf(gateway, options, 'context', [PIPELINES_DIRECTORY]);
  const [bytes, ownIgnoreFile, sharedIgnoreFile, lock] = await Promise.all([
    beside.readIfPresent(filename),
    readIgnoreFile(beside, filename + IGNORE_FILE),
    readIgnoreFile(atRoot),
    beside.readIfPresent(filename + LOCK_SUFFIX, 'lock file size'),
  ]);
  const common = {
    pkgfile: {
      path: posix.normalize(filename),
      bytes:
        bytes ?? refuse('NoPkgfile', `${quoted(filename)} is not found; name the Pkgfile with -f, or --opt filename=`),
    },
    pipelineFolders: [
      { files: beside, path: posix.dirname(filename) },
      { files: atRoot, path: '.' },
    ],
    lockFile: lock && { path: posix.normalize(filename + LOCK_SUFFIX), bytes: lock },
    remote: whole ?? SCRATCH,
    ignoreFile: ownIgnoreFile ?? sharedIgnoreFile,
  };

  if (remote) {
    const without = (exclude: readonly string[], include?: readonly string[]): State =>
      exclude.length === 0
        ? remote
        : file(SCRATCH, [{ copy: remote, from: '/', to: '/', include, exclude }], {
            name: '[internal] filter context',
          });
    return {
      ...common,
      open: (ignored) => ({
        recipes: () => new Snapshot(gateway, without(ignored)),
        melange: () => melangeSource(gateway, new Snapshot(gateway, without(ignored)), own),
      }),
      select: (_purpose, { include, exclude }) => without(exclude, include),
      gitFolder: () => remoteContext(address, { keepGitDirectory: true }) ?? whole ?? SCRATCH,
      withPaths: () => remote,
    };
  }
  const open = (ignored: readonly string[]): TreeFiles => {
    const exclude = [...ignored, OUTPUT_DIRECTORY, '.git'];
    const withLinked = (path: string): State =>
      localFolder(options, 'context', `link ${path}`, { follow: [patternFor(path)], exclude });
    const upload = (purpose: string, include: readonly string[]): Snapshot =>
      new Snapshot(gateway, localFolder(options, 'context', purpose, { include, exclude }), withLinked);
    // A client as old as Docker 20.10 treats ** as *, and would silently leave out deeper recipes. Such a client is
    // detected in one of two ways: its daemon is equally old, or it sends files of the root folder that the patterns do
    // not match.
    const knowsAnyDepth = capabilities.has(CAPABILITY.exclude);
    const recipes = async (): Promise<FileTree> => {
      const filtered = knowsAnyDepth ? upload('recipes', RECIPE_PATTERNS) : undefined;
      const isFiltered = (await filtered?.list('.'))?.every(
        ({ kind, name }) => kind !== 'file' || /\.(ya?ml|tmpl)$/.test(name),
      );
      return filtered && isFiltered
        ? packRecipeTree(gateway, filtered, own, options.get('target'))
        : upload('recipes', []);
    };
    const melange: TreeFiles['melange'] = (patterns) =>
      melangeSource(
        gateway,
        upload('melange files', knowsAnyDepth || !patterns.join().includes('**') ? patterns : []),
        own,
      );
    return { recipes, melange };
  };
  return {
    ...common,
    open,
    select: (purpose, selection) => localFolder(options, 'context', purpose, selection),
    gitFolder: () => localFolder(options, 'context', 'git history', { include: GIT_HISTORY }),
    withPaths: (purpose, paths, resend) =>
      localFolder(options, 'context', purpose, { follow: paths.map(patternFor), resend }),
  };
}
