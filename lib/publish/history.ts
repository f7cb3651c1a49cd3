// The folder history/ of a repository, by which a build notices a release that another publisher's index has overwritten.
//
// An index has a generation, which is raised by each build that adds packages. That build also writes an entry with the
// new packages into the folder of its generation. Two publishers that started from one index write to the same folder,
// and each names its entry by a hash of the content, so both entries survive. A web server lists no folder, so a small
// marker file stands for each prefix of an entry's name, and a reader finds the entries by trying one digit after
// another.
import { createHash } from 'node:crypto';
import type { Release } from './withdrawn';

const DIGITS = ['0', '1', '2', '3'];
const NAME_LENGTH = 6;
/** A server that answers every request would seem to have all 4,096 entries, so a search follows only this many. */
const MOST_ENTRIES = 16;

export interface HistoryEntry {
  /** The packages that the build has added, each with its path in the repository. */
  readonly releases: readonly (Release & { readonly path: string })[];
  /**
   * The time that BuildKit has given every file of the output, if SOURCE_DATE_EPOCH was a build argument. A later build
   * warns if its index would get the same time.
   */
  readonly fileTime?: number;
}

/** The files that record an entry, by their paths below the history folder. */
export function filesOfEntry(generation: number, entry: HistoryEntry): Map<string, string> {
  const text = `${JSON.stringify(entry, null, 2)}\n`;
  const hash = createHash('sha256').update(text).digest();
  const name = Array.from(hash.subarray(0, NAME_LENGTH), (byte) => DIGITS[byte % DIGITS.length]).join('');
  return new Map(
    Array.from(name, (_, index) => [
      `${generation}/${name.slice(0, index + 1)}`,
      index + 1 < NAME_LENGTH ? '\n' : text,
    ]),
  );
}

/** Gives the paths among `paths` that exist. */
type FindPresent = (paths: readonly string[]) => Promise<string[]>;

async function entriesIn(folders: readonly string[], findPresent: FindPresent): Promise<string[]> {
  let found = [...folders];
  for (let length = 0; length < NAME_LENGTH && found.length > 0; length++)
    found = (await findPresent(found.flatMap((prefix) => DIGITS.map((digit) => prefix + digit)))).slice(-MOST_ENTRIES);
  return found;
}

/**
 * Finds the recent entries below a history folder: those of the index's generation, of the generation before, and of
 * later generations, whose indexes were overwritten or have never arrived.
 */
export async function findEntries(folder: string, generation: number, findPresent: FindPresent): Promise<string[]> {
  const folderOf = (number: number): string => `${folder}/${number}/`;
  const nearest = [generation - 1, generation, generation + 1].filter((number) => number > 0);
  const entries = await entriesIn(nearest.map(folderOf), findPresent);
  for (let last = generation + 1; entries.length < MOST_ENTRIES && entries.at(-1)?.startsWith(folderOf(last)); last++)
    entries.push(...(await entriesIn([folderOf(last + 1)], findPresent)));
  return entries;
}

/** Reads an entry. No signature covers it, so a damaged entry counts as empty. */
export function readEntry(text: string): HistoryEntry {
  try {
    const { releases, fileTime } = JSON.parse(text) as HistoryEntry;
    const isPlain = (word: unknown): boolean => typeof word === 'string' && /^[\w.+~:/-]+$/.test(word);
    return {
      releases: releases.filter(({ name, version, path }) => [name, version, path].every(isPlain)),
      fileTime: Number(fileTime) || undefined,
    };
  } catch {
    return { releases: [] };
  }
}
