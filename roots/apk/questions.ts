// The questions that a set of repositories can be asked, and the answers. Both are plain data, so that a build step can
// answer.
import { type Constraint, constraintInIndex } from '../../lib/apk/constraint';
import type { Entry } from '../../lib/apk/entry';
import { listingOf } from '../../lib/apk/listing';
import type { Explanation } from '../../lib/apk/resolver/explain';
import { Pool, type Repository } from '../../lib/apk/resolver/pool';
import { type Note, resolve, type ResolveOptions } from '../../lib/apk/resolver/resolve';
import { didYouMean } from '../../lib/diagnostics/suggestions';

export interface RootQuestion extends ResolveOptions {
  readonly world: readonly string[];
  readonly offers: readonly Entry[];
}

export type Question =
  | RootQuestion
  /** Asks for the packages of exactly this name and, if it is given, this version. */
  | { readonly name: string; readonly version?: string };

/** A package of the repository at this position. The offers of a question come after the last repository. */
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
}

export function answerQuestions(
  repositories: readonly Repository[],
  architecture: string,
  questions: readonly Question[],
): Answers {
  const shared = new Pool(repositories, architecture);
  const table: Found[] = [];
  const positions = new Map<Entry, number>();
  const positionOf = ({ entry, repository }: Found): number =>
    positions.get(entry) ?? (positions.set(entry, table.length), table.push({ entry, repository }) - 1);

  const answer = (question: Question): Answer => {
    if ('name' in question) {
      const { name, version } = question;
      const all = shared.offersOf(name).map(({ candidate }) => candidate);
      const fitting = all.filter(({ entry }) => entry.name === name && (version ?? entry.version) === entry.version);
      return { packages: fitting.slice(0, 1).map(positionOf) };
    }
    const offered = { listing: listingOf(question.offers), isPreferred: true };
    const pool = question.offers.length > 0 ? new Pool([offered], architecture, shared) : shared;
    const resolution = resolve(pool, question.world.map(constraintInIndex) as Constraint[], question);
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
  const answers = questions.map((question) => {
    const key = JSON.stringify(question);
    return known.get(key) ?? (known.set(key, answer(question)).get(key) as Answer);
  });
  return { table, answers };
}
