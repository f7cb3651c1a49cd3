import { createHash } from 'node:crypto';
import { type BigIntStats, closeSync, lstatSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';

export interface FileEntry {
  /** The path, relative to the root. */
  readonly path: string;
  /** The same path as bytes, which need not be UTF-8. */
  readonly raw: Buffer;
  /** The path with the root in front. */
  readonly full: Buffer;
  readonly stat: BigIntStats;
}

export const inRoot = (root: string, raw: Buffer): Buffer => Buffer.concat([Buffer.from(`${root}/`), raw]);

/** Lists everything under a root in sorted order, each directory before its content. Symlinks are not followed. */
export function walk(root: string): FileEntry[] {
  const entries: FileEntry[] = [];
  const visit = (prefix: Buffer): void => {
    for (const name of readdirSync(inRoot(root, prefix), 'buffer').sort((a, b) => Buffer.compare(a, b))) {
      const raw = Buffer.concat([prefix, name]);
      const full = inRoot(root, raw);
      const stat = lstatSync(full, { bigint: true });
      entries.push({ path: raw.toString(), raw, full, stat });
      if (stat.isDirectory()) visit(Buffer.concat([raw, Buffer.from('/')]));
    }
  };
  visit(Buffer.alloc(0));
  return entries;
}

export const modeOf = ({ stat }: FileEntry): number => Number(stat.mode) & 0o7777;

export function withFile<Result>(path: Buffer | string, flags: string, work: (descriptor: number) => Result): Result {
  const descriptor = openSync(path, flags);
  try {
    return work(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Reads bytes at an offset. It returns fewer if the file ends first. */
export function readAt(descriptor: number, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, offset));
}

export function readPart(path: Buffer | string, offset: number, length: number): Buffer {
  return withFile(path, 'r', (descriptor) => readAt(descriptor, offset, length));
}

const chunk = Buffer.alloc(1024 * 1024);

/** Reads a file piece by piece. The buffer is reused, so `take` must not keep a piece. */
export function eachChunk(descriptor: number, take: (piece: Buffer) => void, start = 0, end = Infinity): void {
  for (
    let at = start, count;
    at < end && (count = readSync(descriptor, chunk, 0, Math.min(chunk.length, end - at), at)) > 0;
    at += count
  ) {
    take(chunk.subarray(0, count));
  }
}

export function hashFile(path: Buffer | string, algorithm: string): string {
  const hash = createHash(algorithm);
  withFile(path, 'r', (descriptor) => eachChunk(descriptor, (piece) => hash.update(piece)));
  return hash.digest('hex');
}

export function readJson<Value>(path: string): Value {
  return JSON.parse(readFileSync(path, 'utf8')) as Value;
}

export const toJson = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** Yields a file piece by piece. The buffer is reused, so the caller must not keep a piece. */
export function* piecesOf(path: Buffer | string): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  try {
    for (let count; (count = readSync(descriptor, chunk)) > 0;) yield chunk.subarray(0, count);
  } finally {
    closeSync(descriptor);
  }
}
