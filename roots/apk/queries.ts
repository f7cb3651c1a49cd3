// The queries that can be run on APK indexes, and their answers. Both are plain data, so that a build step can run them.
import { type Constraint, constraintInIndex } from '../../lib/apk/constraint';
import type { Entry } from '../../lib/apk/entry';
import { listingOf } from '../../lib/apk/listing';
import type { Explanation } from '../../lib/apk/resolver/explain';
import { Pool, type Repository } from '../../lib/apk/resolver/pool';
import { type Note, resolve, type ResolveOptions } from '../../lib/apk/resolver/resolve';
import { didYouMean } from '../../lib/diagnostics/suggestions';

export interface RootQuery extends ResolveOptions {
  readonly world: readonly string[];
  readonly candidates: readonly Entry[];
}

export type Query =
  | RootQuery
  /** Asks for one package with exactly this name and, if a version is given, this version. */
  | { readonly name: string; readonly version?: string };

/** A package with its repository's position. Packages of the tree are treated as one more repository, listed last. */
export interface Found {
  readonly entry: Entry;
  readonly repository: number;
}

export type Answer =
  | {
      /** Positions in the table of packages. */ readonly packages: readonly number[];
      readonly notes?: readonly Note[];
    }
  | (Omit<Explanation, 'unknownName'> & { readonly request: number });

/** The answers, with one table of packages. Many roots have the same packages, so each is described once. */
export interface Answers {
  readonly table: readonly Found[];
  readonly answers: readonly Answer[];
  /** The generation of the tree's own index, if that is among the indexes. */
  readonly generation?: number;
}

export function answerQueries(
  repositories: readonly Repository[],
  architecture: string,
  queries: readonly Query[],
): Answers {
  const shared = new Pool(repositories, architecture);
  const table: Found[] = [];
  const positions = new Map<Entry, number>();
  const positionOf = ({ entry, repository }: Found): number =>
    positions.get(entry) ?? (positions.set(entry, table.length), table.push({ entry, repository }) - 1);

  const answer = (query: Query): Answer => {
    if ('name' in query) {
      const { name, version } = query;
      const all = shared.provisionsOf(name).map(({ candidate }) => candidate);
      const fitting = all.filter(({ entry }) => entry.name === name && (version ?? entry.version) === entry.version);
      return { packages: fitting.slice(0, 1).map(positionOf) };
    }
    const proposed = { listing: listingOf(query.candidates), isPreferred: true };
    const pool = query.candidates.length > 0 ? new Pool([proposed], architecture, shared) : shared;
    const resolution = resolve(pool, query.world.map(constraintInIndex) as Constraint[], query);
    if ('packages' in resolution) {
      const { packages, notes } = resolution;
      return { packages: packages.map(positionOf), ...(notes.length > 0 && { notes }) };
    }
    const { unknownName, chain, cause, request } = resolution;
    const hint = unknownName
      ? didYouMean(
          unknownName,
          repositories.flatMap(({ listing }) => [...listing.names()]),
        )
      : '';
    return { chain, request, cause: cause + hint };
  };
  const known = new Map<string, Answer>();
  const answers = queries.map((query) => {
    const key = JSON.stringify(query);
    return known.get(key) ?? (known.set(key, answer(query)).get(key) as Answer);
  });
  return { table, answers };
}
