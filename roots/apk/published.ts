import { posix } from 'node:path';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Catalog } from '../../recipes/catalog';
import type { Published } from '../../recipes/plan/published';
import { refuseFiles } from '../file-faults';
import { isAddress } from '../locations';
import type { RepositoryReader } from '../reader';
import type { Answers } from './queries';
import { fileIn, filesOf, publishedSetOf, queryApks } from './repositories';
import { suppliersIn } from './suppliers';

/** Finds the packages of a tree that are in `apk.published`, without compiling a melange file. */
export async function findPublished(
  { value: location, at }: LocatedString,
  catalog: Catalog,
  reader: RepositoryReader,
): Promise<Published> {
  const { distribution, platforms } = catalog.scope;
  const set = publishedSetOf(distribution, platforms.target);
  let exists = true;
  // A folder with packages and no index is refused, because taking it for a new repository would drop them all.
  const ifMissing = async (index: string): Promise<Answers> => {
    const apk = (isAddress(index) ? [] : await reader.list(posix.dirname(index))).find((name) => name.endsWith('.apk'));
    if (apk) refuseFiles([{ kind: 'index', position: 0, message: `it is missing, and ${apk} is there` }], filesOf(set));
    exists = false;
    return { table: [], answers: [] };
  };
  const queries = suppliersIn(catalog).map(({ name, version }) => ({ name, version }));
  const { table, generation = 0 } = await queryApks(set, queries, reader, ifMissing);
  const files = table.map(({ entry }) => [entry.name, fileIn({ location, at }, set.architecture, entry)] as const);
  const { index, key } = filesOf(set);
  const earlier = {
    indexes: index.map(({ value }) => ({ location: value, isLive: true })),
    generation,
    trust: { keys: key.map(({ value }) => value), allowUnsigned: set.allowUnsigned },
  };
  return {
    format: 'apk',
    platform: platforms.target,
    exists,
    files: new Map(files),
    earlier: exists ? earlier : undefined,
  };
}
