// The programs that read Debian's repositories. Their specs and answers are plain data.
import { type DebEntry, debListingWithout, listingOfEntries, listingOfPackages } from '../../lib/deb/packages';
import { readRelease, type ReleaseFacts, type WantedIndexes } from '../../lib/deb/release';
import { type DebCandidate, DebPool, type DebRepository, type DebResolution, resolveDebs } from '../../lib/deb/resolve';
import { indexText } from '../../lib/io/decompress';
import { hashFile } from '../../lib/io/files';
import type { Verified } from '../../lib/pgp/verify';
import { withdrawnAmong } from '../../lib/publish/withdrawn';
import { readEach, readSignedFiles, type SignedFile, type Trust } from '../signed-files';
import type { FileFault } from '../file-faults';

export interface ReleasesSpec extends Trust {
  readonly releases: readonly (SignedFile & WantedIndexes & { readonly mayLack?: boolean })[];
}

/** Only the Release file of the tree's own suite comes with its text. */
export type VerifiedRelease = ReleaseFacts & Partial<Verified>;

export function verifyReleases(spec: ReleasesSpec): Promise<{ values: VerifiedRelease[]; faults: FileFault[] }> {
  return readSignedFiles(spec.releases, spec, ({ text, keysExpire }, wanted) => ({
    ...readRelease(text, wanted, wanted.mayLack),
    keysExpire,
    text: wanted.mayLack ? text : undefined,
  }));
}

export type DebQuery =
  | { readonly world: readonly string[]; readonly candidates: readonly DebEntry[]; readonly withoutEssential?: boolean }
  /** Asks for the best package of exactly this name and, if it is given, this version. */
  | { readonly name: string; readonly version?: string };

export type DebAnswer = { readonly packages: readonly number[] } | Exclude<DebResolution, { packages: unknown }>;

/** The answers, with one table of packages. Packages of the tree are treated as one more repository, which is listed last. */
export interface DebAnswers {
  readonly table: readonly { readonly entry: DebEntry; readonly repository: number }[];
  readonly answers: readonly DebAnswer[];
}

/** A file with the hashes that a signed file gives for it. */
export interface VouchedFile {
  readonly path: string;
  readonly sha256?: string;
  readonly sha512?: string;
}

export interface QueriesSpec {
  readonly indexes: readonly (Pick<DebRepository, 'priority' | 'names'> & VouchedFile & { readonly isOwn?: boolean })[];
  readonly withdrawn?: readonly string[];
  readonly architecture: string;
  readonly queries: readonly DebQuery[];
}

/** The apt priority of the tree's packages, which is higher than the priority of any repository. */
const TREE_PRIORITY = 1000;

export function answerFromListings(
  repositories: readonly DebRepository[],
  architecture: string,
  queries: readonly DebQuery[],
): DebAnswers {
  const shared = new DebPool(repositories, architecture);
  const table: DebAnswers['table'][number][] = [];
  const positions = new Map<DebEntry, number>();
  const positionOf = ({ entry, repository }: DebCandidate): number =>
    positions.get(entry) ?? (positions.set(entry, table.length), table.push({ entry, repository }) - 1);
  const answer = (query: DebQuery): DebAnswer => {
    if ('name' in query) {
      const fitting = shared
        .providersOf(query.name)
        .filter(({ entry }) => entry.name === query.name && (query.version ?? entry.version) === entry.version);
      return { packages: fitting.slice(0, 1).map(positionOf) };
    }
    const proposed = { listing: listingOfEntries(query.candidates), priority: TREE_PRIORITY, names: [] };
    const resolution = resolveDebs(
      query.candidates.length > 0 ? new DebPool([...repositories, proposed], architecture) : shared,
      query.world,
      query.withoutEssential,
    );
    return 'packages' in resolution ? { packages: resolution.packages.map(positionOf) } : resolution;
  };
  return { table, answers: queries.map(answer) };
}

function checkHashes(file: VouchedFile): void {
  const [algorithm, label] = file.sha256 ? (['sha256', 'SHA-256'] as const) : (['sha512', 'SHA-512'] as const);
  const expected = file[algorithm];
  const actual = expected && hashFile(file.path, algorithm);
  if (actual !== expected)
    throw new Error(
      `its ${label} is ${actual}, and the signed file has ${expected}; it is cut short or has been changed`,
    );
}

export async function readIndex(file: VouchedFile): Promise<string> {
  checkHashes(file);
  return indexText(file.path);
}

/** Checks packages against their SHA-512, and gives their SHA-256. */
export function hashDebs(files: readonly VouchedFile[]): Promise<{ values: string[]; faults: FileFault[] }> {
  return readEach('index', files, (file) => {
    checkHashes(file);
    return Promise.resolve(hashFile(file.path, 'sha256'));
  });
}

export async function answerDebQueries({
  indexes,
  withdrawn,
  architecture,
  queries,
}: QueriesSpec): Promise<DebAnswers | { faults: FileFault[] }> {
  const isWithdrawn = withdrawnAmong(withdrawn);
  const { values, faults } = await readEach('index', indexes, async (index) => ({
    ...index,
    listing: debListingWithout(listingOfPackages(await readIndex(index)), (entry) =>
      isWithdrawn(entry, index.isOwn ?? false),
    ),
  }));
  return faults.length > 0 ? { faults } : answerFromListings(values, architecture, queries);
}
