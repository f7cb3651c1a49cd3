import type { LocatedString } from '../../lib/diagnostics/place';
import type { Catalog } from '../../recipes/catalog';
import type { Published } from '../../recipes/plan/published';
import type { RepositoryReader } from '../reader';
import { askDebian, debSetOf } from './choose';
import { suiteOf } from './specs';

/** Finds the packages of a tree that are in `deb.published`. A tree without a key publishes without a signature. */
export async function findPublishedDebs(
  { value: location, at }: LocatedString,
  catalog: Catalog,
  reader: RepositoryReader,
): Promise<Published> {
  const { distribution, platforms } = catalog.scope;
  const [usual, suite, publicKey] = [
    debSetOf(distribution, platforms.target),
    suiteOf(distribution),
    distribution.deb?.publicKey,
  ];
  const set = {
    ...usual,
    sources: [{ location, folder: `${location}/dists/${suite}`, suite, components: ['main'], at, mayLack: true }],
    keyring: [...(publicKey ? [publicKey] : []), ...usual.keyring],
    allowUnsigned: usual.allowUnsigned || !publicKey,
  };
  const { table, sources, indexes } = await askDebian(set, catalog.versionsIn('deb'), reader);
  const signed = sources[0]?.signed?.location;
  return {
    format: 'deb',
    platform: platforms.target,
    files: new Map(table.flatMap(({ entry, file }) => (file ? [[entry.name, file] as const] : []))),
    exists: indexes.length > 0,
    earlier: signed === undefined ? undefined : { signed, indexes },
  };
}
