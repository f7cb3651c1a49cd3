// Finds the indexes of `rpm.repositories`. They are only read to check requirements, so no key verifies them.
import { refuse } from '../../lib/diagnostics/diagnostics';
import type { BuildScope } from '../../recipes/format/distribution';
import { rpmRules } from '../../recipes/package-formats/rpm';
import type { UpstreamIndex } from '../../recipes/plan/published';
import { isOwnRepository } from '../../recipes/plan/withdrawn';
import { refuseFiles } from '../file-faults';
import { locationIn } from '../locations';
import { FetchFailure, type RepositoryReader } from '../reader';

export function findRpmUpstream(
  { distribution, platforms }: BuildScope,
  reader: RepositoryReader,
): Promise<UpstreamIndex[]> {
  const architecture = rpmRules.architectureOf(platforms.target);
  const repositories = (distribution.rpm?.repositories ?? []).filter(
    ({ value }) => !isOwnRepository(distribution, 'rpm', value),
  );
  return Promise.all(
    repositories.map(async ({ value, at }): Promise<UpstreamIndex> => {
      const base = value.replace(/\$basearch\b|\$\{basearch\}/g, architecture);
      const location = `${base}/repodata/repomd.xml`;
      const { values, faults } = await reader
        .run('findPrimary', '[rpm] read a repository', (pathOf) => pathOf({ location }))
        .catch((error: unknown) => {
          if (!(error instanceof FetchFailure)) throw error;
          return refuse('BadRepository', `cannot use the index ${location}: ${error.message}`, at);
        });
      const { path, sha256 } = values[0] ?? refuseFiles(faults, { index: [{ value: location, at }], key: [] });
      return { location: locationIn(base, path), sha256 };
    }),
  );
}
