import { parseParagraph } from '../../lib/deb/control';
import { GENERATION_FIELD } from '../../lib/deb/release';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Catalog } from '../../recipes/catalog';
import type { Published } from '../../recipes/plan/published';
import type { RepositoryReader } from '../reader';
import { askDebian, debSetOf } from './choose';
import { componentOf, suiteOf } from './specs';

/** Finds the packages of a tree that are in `deb.published`. A tree without a key publishes without a signature. */
export async function findPublishedDebs(
  { value: location, at }: LocatedString,
  catalog: Catalog,
  reader: RepositoryReader,
): Promise<Published> {
  const { distribution, platforms } = catalog.scope;
  const [usual, suite, publicKeys] = [
    debSetOf(distribution, platforms.target),
    suiteOf(distribution),
    distribution.deb?.publicKey,
  ];
  const [folder, components] = [`${location}/dists/${suite}`, [componentOf(distribution)]];
  const set = {
    ...usual,
    sources: [{ location, folder, suite, components, at, mayLack: true, isOwn: true }],
    keyring: [...(publicKeys ?? []), ...usual.keyring],
    allowUnsigned: usual.allowUnsigned || !publicKeys,
  };
  const wanted = catalog.versionsIn('deb');
  const own = await askDebian(set, wanted, reader);
  const release = own.sources[0]?.release.text;
  const fields = parseParagraph(release ?? '');
  const architectures = (fields.get('architectures') ?? '').split(/\s+/).filter((name) => name && name !== 'all');
  // A new architecture has no index yet, and finds the packages for all architectures in the indexes of the others.
  const others = await Promise.all(
    architectures
      .filter((architecture) => architecture !== set.architecture)
      .map((architecture) => askDebian({ ...set, architecture }, own.indexes.length > 0 ? [] : wanted, reader)),
  );
  const found = [
    ...others.flatMap(({ table }) => table.filter(({ entry }) => entry.architecture === 'all')),
    ...own.table,
  ];
  const indexes = new Map([own, ...others].flatMap((reply) => reply.indexes.map((file) => [file.location, file])));
  return {
    format: 'deb',
    platform: platforms.target,
    files: new Map(found.flatMap(({ entry, file }) => (file ? [[entry.name, file] as const] : []))),
    exists: own.indexes.length > 0,
    earlier:
      release === undefined
        ? undefined
        : {
            indexes: [...indexes.values()].sort((a, b) => (a.location < b.location ? -1 : 1)),
            generation: Number(fields.get(GENERATION_FIELD.toLowerCase())) || 0,
            date: Date.parse(fields.get('date') ?? '') / 1000 || 0,
            release,
            architectures,
          },
  };
}
