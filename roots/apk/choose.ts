// Decides which APKs go into each root.
import { installOrder } from '../../lib/apk/install/order';
import type { LocatedString } from '../../lib/diagnostics/place';
import { groupBy } from '../../lib/io/groups';
import { policyOf } from '../../recipes/format/root-settings';
import type { BrokenCycle, RootPackage, RootRequest } from '../../recipes/plan/input';
import { type Choice, type RootWithCandidates, unmetRequest } from '../choice';
import type { RootKind } from '../kind';
import type { Answer, RootQuery } from './queries';
import { fileIn, type IndexSet, indexSetOf, queryApks } from './repositories';

/** Runs `work` once for all items that share their repositories, so that each index is read once. */
async function forEachSet<Item, Result>(
  items: readonly Item[],
  setOf: (item: Item) => IndexSet,
  work: (set: IndexSet, members: readonly Item[]) => Promise<Result[]>,
): Promise<Result[]> {
  const keyOf = ({ architecture, repositories, keyring }: IndexSet): string =>
    JSON.stringify([
      architecture,
      repositories.map(({ location, tag }) => [location, tag]),
      keyring.map(({ value }) => value),
    ]);
  const groups = groupBy(items, (item) => keyOf(setOf(item))).values();
  return (await Promise.all(Array.from(groups, (members) => work(setOf(members[0]), members)))).flat();
}

export function queryOf({ request, candidates }: RootWithCandidates): RootQuery {
  return {
    world: request.world.map(({ value }) => value).sort(),
    candidates: candidates.map(({ entry }) => entry),
    policy: policyOf(request.settings),
    exactNames: request.exactNames,
  };
}

/** Maps a position in the sorted requests of a root's query back to the request as it is written in the recipe. */
export function requestAt(root: RootWithCandidates, position: number): LocatedString {
  const asked = queryOf(root).world[position];
  return root.request.world.find(({ value }) => value === asked) ?? { value: '', at: root.request.at };
}

export const chooseApks: RootKind['choose'] = async (roots, reader) => {
  const choose = async (set: IndexSet, members: readonly RootWithCandidates[]): Promise<[RootRequest, Choice][]> => {
    const { table, answers } = await queryApks(set, members.map(queryOf), reader);
    const files = table.map(({ entry, repository }) => {
      const source = set.repositories[repository];
      return source && fileIn(source, set.architecture, entry);
    });
    const advice = set.repositories.length === 0 ? '; the Pkgfile names none under "apk: {repositories: […]}"' : '';
    const choiceOf = (root: RootWithCandidates, answer: Answer): Choice => {
      if (!('packages' in answer)) return unmetRequest(requestAt(root, answer.request), answer, advice);
      const packageAt = (position: number): RootPackage =>
        files[position] ??
        (root.candidates.find(({ entry }) => entry.name === table[position]?.entry.name) as RootPackage);
      return {
        packages: installOrder(answer.packages.map(packageAt)),
        warnings: (answer.notes ?? []).map(({ request, text }) => ({
          code: 'PassedOver',
          message: text,
          at: requestAt(root, request).at,
        })),
      };
    };
    return members.map((root, index) => [root.request, choiceOf(root, answers[index] as Answer)]);
  };
  return new Map(await forEachSet(roots, ({ request }) => indexSetOf(request), choose));
};

export const unbreakableAmong: RootKind['unbreakableAmong'] = (cycles, published, reader) => {
  const setOf = ({ owner, root }: BrokenCycle): IndexSet =>
    indexSetOf({ owner, platform: root.platform, published, settings: owner.rootSettings });
  return forEachSet(cycles, setOf, async (set, members) => {
    const names = [...new Set(members.map(({ supplier }) => supplier.name))].sort();
    const { table } = await queryApks(
      set,
      names.map((name) => ({ name })),
      reader,
    );
    const present = new Set(table.map(({ entry }) => entry.name));
    return members.filter(({ supplier }) => !present.has(supplier.name));
  });
};
