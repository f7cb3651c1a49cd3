import type { CompileOptions } from '../compiler/options';
import { Catalogs } from '../recipes/catalog';
import { readVisibleTree } from '../recipes/ignore-file';
import { findPlatform, hostPlatform, type Platform } from '../recipes/platform';
import { type BuildContext, openBuildContext } from './build-context';
import type { Gateway } from './gateway';
import { openNamedContexts } from './named-contexts';
import type { Options } from './options';

/** One request from a client, with its tree read. */
export interface Session {
  readonly gateway: Gateway;
  readonly options: Options;
  readonly capabilities: ReadonlySet<string>;
  readonly workerPlatform: Platform;
  readonly context: BuildContext;
  readonly namedContext: CompileOptions['namedContext'];
  readonly catalogs: Catalogs;
  /** The patterns of .dockerignore. */
  readonly ignored: readonly string[];
}

export async function openSession(gateway: Gateway, options: Options): Promise<Session> {
  const [{ capabilities, platform }, inputs] = await Promise.all([gateway.ping(), gateway.inputs()]);
  const [context, namedContext] = await Promise.all([
    openBuildContext(gateway, options, inputs, capabilities),
    openNamedContexts(gateway, options, inputs),
  ]);
  const spelling = [platform?.os, platform?.architecture, platform?.variant].filter(Boolean).join('/');
  const { tree, ignored } = await readVisibleTree(context.recipes, context.pkgfile, context.ignoreFile);
  const catalogs = new Catalogs(tree, options.buildArgs);
  return {
    gateway,
    options,
    capabilities,
    workerPlatform: findPlatform(spelling) ?? hostPlatform(),
    context,
    namedContext,
    catalogs,
    ignored,
  };
}
