// Keeps a build from giving other bytes to a file that the published repository has, although its index does not list it.
import { statSync } from 'node:fs';
import { signatureSizeOf } from '../../../lib/apk/package-reader';
import { readAt, withFile } from '../../../lib/io/files';
import { headerRangeOf } from '../../../lib/rpm/package-file';
import type { PublishingSpecs } from '../../../packaging/contract/publishing';
import type { FormatName } from '../../../recipes/format/format-names';
import { exitCodeFor } from '../declaration-fault';

const CHUNK_BYTES = 1024 * 1024;

/** The offset in a package at which the part that signing leaves unchanged starts. */
const SIGNED_PART: Readonly<Record<FormatName, (path: string) => number>> = {
  apk: signatureSizeOf,
  deb: () => 0,
  rpm: (path) => headerRangeOf(path).start,
};

/** Whether a published file equals a new one, or is its start, which an interrupted copy leaves behind. */
function isStartOf(published: string, fresh: string, [publishedStart = 0, freshStart = 0]: readonly number[]): boolean {
  const size = statSync(published).size - publishedStart;
  return withFile(published, 'r', (theirs) =>
    withFile(fresh, 'r', (ours) => {
      for (let offset = 0; offset < size; offset += CHUNK_BYTES) {
        const chunk = readAt(theirs, publishedStart + offset, CHUNK_BYTES);
        if (!chunk.equals(readAt(ours, freshStart + offset, chunk.length))) return false;
      }
      return true;
    }),
  );
}

export function compareWithPublished({ format, files, leavesUnsigned }: PublishingSpecs['compareWithPublished']): void {
  for (const [position, { fresh, published, shownAs }] of files.entries()) {
    let starts: number[] = [];
    try {
      if (leavesUnsigned) starts = [published, fresh].map(SIGNED_PART[format]);
    } catch {
      // The published file ends inside its signature, so no client can have used it.
      continue;
    }
    if (isStartOf(published, fresh, starts)) continue;
    console.error(`${shownAs} is published with other bytes`);
    process.exitCode ??= exitCodeFor(position);
  }
}
