const MIB = 1024 * 1024;

/** The most that a signature or a control section may unpack to, and the size of one tar header's extension. */
export const LARGEST_SECTION = 16 * MIB;
export const MOST_FILES = 1_000_000;

/** An index is held in memory. A real one unpacks to about ten times its size. */
export function largestIndex(compressedBytes: number): number {
  return Math.min(2047 * MIB, Math.max(16 * MIB, 300 * compressedBytes));
}

/** The size that an index gives for a package is not used here, because real indexes have wrong ones. */
export function largestData(compressedBytes: number): number {
  return Math.min(64 * 1024 * MIB, Math.max(256 * MIB, 200 * compressedBytes));
}

export function overLimit(what: string, most: number): string {
  return `${what} unpacks to more than the limit of ${Math.floor(most / MIB)} MiB`;
}
