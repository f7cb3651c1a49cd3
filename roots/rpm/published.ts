import { refuse } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { Catalog } from '../../recipes/catalog';
import { rpmRules } from '../../recipes/package-formats/rpm';
import type { Published, RepositoryFile } from '../../recipes/plan/published';
import { withdrawnKeysOf } from '../../recipes/plan/withdrawn';
import { locationIn, packageLocationIn } from '../locations';
import { type RepositoryReader, FetchFailure } from '../reader';
import type { IndexPrograms } from '../index-programs';
import { expiryOf } from '../deb/repositories';
import { type FileFault, refuseFiles } from '../file-faults';

/** Finds the packages of a tree that are in `rpm.published`. A tree without a key publishes without a signature. */
export async function findPublishedRpms(
  { value: base, at }: LocatedString,
  catalog: Catalog,
  reader: RepositoryReader,
): Promise<Published> {
  const { distribution, platforms } = catalog.scope;
  const publicKeys = distribution.rpm?.publicKey ?? [];
  const signed = `${base}/repodata/repomd.xml`;
  const nothing: Published = { format: 'rpm', platform: platforms.target, exists: false, files: new Map() };
  const valueOf = <Value>({ values, faults }: { values: Value[]; faults: FileFault[] }, location: string): Value =>
    values[0] ?? refuseFiles(faults, { index: [{ value: location, at }], key: publicKeys });
  const verify = (isSigned: boolean): ReturnType<IndexPrograms['verifyRepomd']> =>
    reader.run('verifyRepomd', '[rpm] verify the published repository', (pathOf) => ({
      file: {
        path: pathOf({ location: signed, isLive: true }),
        signature: isSigned ? { path: pathOf({ location: `${signed}.asc`, isLive: true }) } : undefined,
      },
      keys: publicKeys.map(({ value }) => pathOf({ location: value })),
      allowUnsigned: publicKeys.length === 0,
    }));
  const lacks = (error: unknown, location: string): boolean =>
    error instanceof FetchFailure && error.isMissing && error.file.location === location;
  try {
    // If the signature is missing, repomd.xml is requested again without it, to find out whether the whole repository
    // is missing.
    const verified = valueOf(
      await verify(publicKeys.length > 0).catch((error: unknown) =>
        lacks(error, `${signed}.asc`) ? verify(false) : Promise.reject(error as Error),
      ),
      signed,
    );
    const expiry = expiryOf({ keysExpire: verified.keysExpire });
    if (expiry) refuse('BadRepository', `cannot use the index ${signed}: ${expiry}`, at);
    const indexes = verified.indexes.map(({ path, sha256 }) => ({ location: locationIn(base, path), sha256 }));
    const [primary] = indexes as [(typeof indexes)[number]];
    const answer = await reader.run('findRpms', '[rpm] find the published packages', (pathOf) => ({
      primary: { path: pathOf(primary), sha256: primary.sha256 },
      architecture: rpmRules.architectureOf(platforms.target),
      wanted: catalog.versionsIn('rpm'),
      withdrawn: withdrawnKeysOf(distribution, 'rpm'),
    }));
    const files = valueOf(answer, primary.location).map(
      ({ name, version, path, sha256, depends, provides }): [string, RepositoryFile] => [
        name,
        {
          entry: { name, version, checksum: sha256, depends, provides },
          location: packageLocationIn(base, path),
          sha256,
          format: 'rpm',
          at,
        },
      ],
    );
    const { generation, date } = verified;
    const earlier = { indexes, generation, date, hashedPaths: verified.indexes.map(({ path }) => path) };
    return { ...nothing, exists: true, files: new Map(files), earlier };
  } catch (error) {
    if (lacks(error, signed)) return nothing;
    if (error instanceof FetchFailure)
      refuse('BadRepository', `cannot use ${error.file.location}: ${error.message}`, at);
    throw error;
  }
}
