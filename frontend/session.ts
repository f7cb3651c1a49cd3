import type { CompileOptions, OwnImage } from '../compiler/options';
import { Catalogs } from '../recipes/catalog';
import { readVisibleTree } from '../recipes/ignore-file';
import { type BuildContext, openBuildContext } from './build-context';
import type { Gateway } from './gateway';
import { openNamedContexts } from './named-contexts';
import type { Options } from './options';
import { ownImageOn } from './own-image';

/** One request from a client, with its tree read. */
export interface Session extends OwnImage {
  readonly gateway: Gateway;
  readonly options: Options;
  readonly capabilities: ReadonlySet<string>;
  readonly context: BuildContext;
  readonly namedContext: CompileOptions['namedContext'];
  readonly catalogs: Catalogs;
  /** The patterns of .dockerignore. */
  readonly ignored: readonly string[];
}

export async function openSession(gateway: Gateway, options: Options): Promise<Session> {
  const [daemon, inputs] = await Promise.all([gateway.ping(), gateway.inputs()]);
  const { capabilities } = daemon;
  const own = ownImageOn(daemon, options);
  const [context, namedContext] = await Promise.all([
    openBuildContext(gateway, options, inputs, capabilities, own),
    openNamedContexts(gateway, options, inputs),
  ]);
  const { tree, ignored } = await readVisibleTree(context.recipes, context, context.ignoreFile);
  const catalogs = new Catalogs(tree, options.buildArgs);
  return { ...own, gateway, options, capabilities, context, namedContext, catalogs, ignored };
}
