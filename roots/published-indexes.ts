// Describes the indexes of the published repository to a program.
import { posix } from 'node:path';
import { FORMAT_RULES } from '../recipes/package-formats';
import type { Published } from '../recipes/plan/published';
import type { PublishedIndexes } from './published-records';
import type { RemoteFile } from './reader';

/** Gives the spec for `readPublishedRecords`, or undefined if nothing is published yet. */
export function describePublished(
  published: Published | undefined,
  pathOf: (file: RemoteFile) => string,
): PublishedIndexes | undefined {
  if (!published?.earlier) return undefined;
  const { format, platform, earlier } = published;
  return {
    format,
    architecture: FORMAT_RULES[format].architectureOf(platform),
    indexes: earlier.indexes.map((file) => ({ path: pathOf(file), sha256: file.sha256 })),
    keys: (earlier.trust?.keys ?? []).map((location) => ({
      path: pathOf({ location }),
      name: posix.basename(location),
    })),
    allowUnsigned: earlier.trust?.allowUnsigned ?? false,
  };
}
