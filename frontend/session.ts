import type { CompileOptions } from '../compiler/options';
import { Catalogs } from '../recipes/catalog';
import { findPlatform, hostPlatform, type Platform } from '../recipes/platform';
import { readTree } from '../recipes/tree';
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
}

export async function openSession(gateway: Gateway, options: Options): Promise<Session> {
  const [{ capabilities, platform }, inputs] = await Promise.all([gateway.ping(), gateway.inputs()]);
  const [context, namedContext] = await Promise.all([
    openBuildContext(gateway, options, inputs),
    openNamedContexts(gateway, options, inputs),
  ]);
  const spelling = [platform?.os, platform?.architecture, platform?.variant].filter(Boolean).join('/');
  const catalogs = new Catalogs(await readTree(context.recipes, context.pkgfile), options.buildArgs);
  return {
    gateway,
    options,
    capabilities,
    workerPlatform: findPlatform(spelling) ?? hostPlatform(),
    context,
    namedContext,
    catalogs,
  };
}
