// Finds the sources that need no server: those that the client has brought, and those that were downloaded before.
import { storedNames } from '../compiler/download';
import type { CompileOptions, StoredFile } from '../compiler/options';
import { allSteps } from '../recipes/expand/package';
import type { Plan } from '../recipes/plan/plan';
import { Snapshot } from './gateway/snapshot';
import type { BuildRequest } from './request';
import type { Pins } from './roots/pins';

/** For each build context that may have sources, how it spells their names. */
const STORES: Readonly<Record<string, (name: string) => string>> = {
  'melange-cache': (name) => name.replace('-', ':'),
};

export async function findStoredSources(
  { gateway, namedContexts, workerPlatform }: BuildRequest,
  plans: readonly Plan[],
  pins: Pins,
): Promise<Pick<CompileOptions, 'storedFile' | 'knownSha256'>> {
  const sources = plans
    .flatMap(({ stages }) => stages.flatMap(({ pkg }) => allSteps(pkg)))
    .flatMap((step) => step.sources);
  const names = [...new Set(sources.flatMap(storedNames))].sort();
  const found = new Map<string, StoredFile>();
  for (const [context, spell] of names.length > 0 ? Object.entries(STORES) : []) {
    const state = namedContexts.withPaths(context, workerPlatform, names.map(spell));
    const present = new Set(state ? (await new Snapshot(gateway, state).list('.')).map(({ name }) => name) : []);
    for (const name of names)
      if (state && present.has(spell(name))) found.set(name, { context, state, path: spell(name) });
  }
  const needsPins = sources.some((source) => source.kind === 'file' && source.sha512 && !source.sha256);
  const known = needsPins ? await pins.prefetch() : undefined;
  return { storedFile: (name) => found.get(name), knownSha256: (sha512) => known?.get(sha512) };
}
