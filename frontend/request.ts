import type { OwnImage } from '../compiler/options';
import type { Platform } from '../recipes/format/platform';
import { Catalogs } from '../recipes/catalog';
import { type GitAnswer, withGitVersion } from '../recipes/load/git-version';
import { readVisibleTree } from '../recipes/load/ignore-file';
import { type BuildContext, openBuildContext } from './context/build-context';
import { epochOf } from './context/epoch';
import { askGitInStep } from './context/git-version';
import type { Gateway } from '../daemon/gateway';
import { type NamedContexts, openNamedContexts } from './context/named-contexts';
import type { Options } from './options';
import { ownImageOn, platformsOf } from './own-image';
import { Retries } from '../daemon/retries';

/** One request from a client, with its tree read. */
export interface BuildRequest extends OwnImage {
  readonly gateway: Gateway;
  readonly options: Options;
  readonly capabilities: ReadonlySet<string>;
  /** The platforms whose programs the worker's kernel runs, by itself or through an emulator that is registered there. */
  readonly runnablePlatforms: readonly Platform[];
  readonly context: BuildContext;
  readonly namedContexts: NamedContexts;
  readonly catalogs: Catalogs;
  readonly retries: Retries;
  /** The client's own SOURCE_DATE_EPOCH, if that is a number. The daemon gives this time to every file of the output. */
  readonly fileTime?: number;
  /** The patterns of .dockerignore. */
  readonly ignored: readonly string[];
}

const EPOCH_OPTION = 'build-arg:SOURCE_DATE_EPOCH';

export async function openRequest(gateway: Gateway, given: Options): Promise<BuildRequest> {
  const [daemon, inputs] = await Promise.all([gateway.ping(), gateway.inputs()]);
  const { capabilities } = daemon;
  const own = ownImageOn(daemon, given);
  const [context, namedContexts] = await Promise.all([
    openBuildContext(gateway, given, inputs, capabilities, own),
    openNamedContexts(gateway, given, inputs),
  ]);
  const epoch = given.get(EPOCH_OPTION) ?? '';
  const dated = epoch === 'context' ? context.remote : namedContexts.find(epoch, own.workerPlatform);
  const resolved = dated === undefined ? given : given.with(EPOCH_OPTION, await epochOf(dated, gateway, capabilities));
  const { tree, ignored } = await readVisibleTree(context.open, context, context.ignoreFile);
  const askGit = (): Promise<GitAnswer> => askGitInStep(gateway, context.gitFolder(), own);
  const catalogs = new Catalogs(await withGitVersion(tree, resolved.buildArgs, askGit), resolved.buildArgs).onWorker(
    own.workerPlatform,
  );
  const withDefault = catalogs.buildArgs.get('SOURCE_DATE_EPOCH');
  const options = withDefault ? resolved.with(EPOCH_OPTION, withDefault) : resolved;
  const fileTime = /^\d+$/.test(epoch) ? Number(epoch) : undefined;
  return {
    ...own,
    fileTime,
    gateway,
    options,
    capabilities,
    runnablePlatforms: platformsOf(daemon),
    context,
    namedContexts,
    catalogs,
    ignored,
    retries: new Retries(catalogs.distribution.mirrors),
  };
}
