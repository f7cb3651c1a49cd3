const MIB = 1024 * 1024;

/** The largest unpacked size of a signature section or a control section. */
export const LARGEST_SECTION = 16 * MIB;
export const MOST_FILES = 1_000_000;

/**
 * The largest unpacked size of an index, which is held in memory. A real index unpacks to about ten times its
 * compressed size.
 */
export function largestIndex(compressedBytes: number): number {
  return Math.min(2047 * MIB, Math.max(16 * MIB, 300 * compressedBytes));
}

/**
 * The largest unpacked size of a package's data. The installed size in the index is not used, because real indexes have
 * wrong values.
 */
export function largestData(compressedBytes: number): number {
  return Math.min(64 * 1024 * MIB, Math.max(256 * MIB, 200 * compressedBytes));
}

export function overLimit(what: string, most: number): string {
  return `${what} unpacks to more than the limit of ${Math.floor(most / MIB)} MiB`;
}
