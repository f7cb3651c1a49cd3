// Decides which APKs go into each root.
import { type Entry, hasApk } from '../../lib/apk/entry';
import { installOrder } from '../../lib/apk/install/order';
import type { Note } from '../../lib/apk/resolver/resolve';
import type { Diagnostic } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import type { BrokenCycle, RootRequest } from '../../recipes/plan/input';
import { ROOT_PURPOSES } from '../../recipes/plan/root-purposes';
import { packageArchitecture } from '../../recipes/format/platform';
import { policyOf } from '../../recipes/format/root-settings';
import type { Plan } from '../../recipes/plan/plan';
import { type Choice, type Unmet, unmetRequest } from '../choice';
import type { LockedPlatform } from '../lock/locked';
import type { Answer, RootQuery } from './queries';
import type { RootContents, ResolvedRoots, RootPackage } from '../../recipes/plan/input';
import { fileIn, type IndexSet, isAddress, type Repositories } from './repositories';
import { publishedSetOf } from './published';

/** Where the packages of roots are looked up. With a lock, no repository is asked. */
export interface RootSource {
  readonly repositories: Repositories;
  readonly lock?: LockedPlatform;
}

/** A root, with the packages of the tree that it may have. */
export interface RootWithCandidates {
  readonly request: RootRequest;
  readonly candidates: readonly RootPackage[];
}

export function indexSetOf(
  { pkgfile }: Pick<Plan, 'pkgfile'>,
  { settings, platform, published }: Pick<RootRequest, 'settings' | 'platform' | 'published'>,
): IndexSet {
  const apk = pkgfile?.apk;
  // An earlier published release can break a cycle, as when a compiler is built with its last release.
  const own = published?.exists ? publishedSetOf(apk, platform) : undefined;
  return {
    repositories: [...(apk?.repositories ?? []), ...(settings?.repositories ?? []), ...(own?.repositories ?? [])],
    keyring: [...((own ?? apk)?.keyring ?? []), ...(settings?.keyring ?? [])],
    allowUnsigned: apk?.allowUnsigned ?? false,
    architecture: packageArchitecture(platform),
  };
}

function groupedBySet<Item>(
  items: readonly Item[],
  setOf: (item: Item) => IndexSet,
): { set: IndexSet; members: Item[] }[] {
  const groups = new Map<string, { set: IndexSet; members: Item[] }>();
  for (const item of items) {
    const set = setOf(item);
    const key = JSON.stringify([
      set.architecture,
      set.repositories.map(({ location, tag }) => [location, tag]),
      set.keyring.map(({ value }) => value),
    ]);
    (groups.get(key) ?? groups.set(key, { set, members: [] }).get(key))?.members.push(item);
  }
  return [...groups.values()];
}

export function queryOf({ request, candidates }: RootWithCandidates): RootQuery {
  return {
    world: request.world.map(({ value }) => value).sort(),
    candidates: candidates.map(({ entry }): Entry => entry),
    policy: policyOf(request.settings),
    exactNames: request.exactNames,
  };
}

/** The request at a position in a root's query, which lists the requests sorted. */
function requestAt(root: RootWithCandidates, position: number): LocatedString {
  const asked = queryOf(root).world[position];
  return root.request.world.find(({ value }) => value === asked) ?? { value: '', at: root.request.at };
}

/** Roots that share their repositories are resolved together, so that each index is read once. */
export async function resolveRoots(
  plan: Plan,
  roots: readonly RootWithCandidates[],
  { repositories, lock }: RootSource,
): Promise<Map<RootRequest, Choice>> {
  const choices = new Map<RootRequest, Choice>();
  const unmet = (root: RootWithCandidates, answer: Exclude<Answer, { packages: unknown }>, advice: string): Unmet =>
    unmetRequest(requestAt(root, answer.request), answer, advice);

  const resolveGroup = async ({ set, members }: { set: IndexSet; members: RootWithCandidates[] }): Promise<void> => {
    for (const root of lock ? members : []) {
      const packages = lock?.rootFor(root.request, queryOf(root), root.candidates, set) ?? [];
      choices.set(
        root.request,
        'cause' in packages
          ? unmet(root, packages, lock?.advice ?? '')
          : { packages: installOrder(packages), warnings: [] },
      );
    }
    if (lock) return;
    const { table, answers } = await repositories.ask(set, members.map(queryOf));
    const files = table.map(({ entry, repository }) => {
      const source = set.repositories[repository];
      return source && fileIn(source, set.architecture, entry);
    });
    const advice = set.repositories.length === 0 ? '; the Pkgfile names none under "apk: {repositories: […]}"' : '';
    for (const [index, root] of members.entries()) {
      const answer = answers[index] as Answer;
      const candidateAt = (position: number): RootPackage =>
        root.candidates.find(({ entry }) => entry.name === table[position]?.entry.name) as RootPackage;
      const warningOf = ({ request, text }: Note): Diagnostic => ({
        code: 'PassedOver',
        message: text,
        at: requestAt(root, request).at,
      });
      choices.set(
        root.request,
        'packages' in answer
          ? {
              packages: installOrder<RootPackage>(
                answer.packages.map((position) => files[position] ?? candidateAt(position)),
              ),
              warnings: answer.notes?.map(warningOf) ?? [],
            }
          : unmet(root, answer, advice),
      );
    }
  };
  await Promise.all(groupedBySet(roots, ({ request }) => indexSetOf(plan, request)).map(resolveGroup));
  return choices;
}

/** The cycles that cannot be broken, because none of the owner's repositories has the supplier. */
export async function unbreakableAmong(
  plan: Plan,
  cycles: readonly BrokenCycle[],
  { repositories, lock }: RootSource,
): Promise<BrokenCycle[]> {
  if (lock) return cycles.filter((cycle) => !lock.breaks(cycle));
  const { published } = plan;
  const setOf = ({ owner: { rootSettings: settings, platforms } }: BrokenCycle): IndexSet =>
    indexSetOf(plan, { platform: platforms.build, published, settings });
  const asked = groupedBySet(cycles, setOf).map(async ({ set, members }) => {
    const names = [...new Set(members.map(({ supplier }) => supplier.name))].sort();
    const { table } = await repositories.ask(
      set,
      names.map((name) => ({ name })),
    );
    const present = new Set(table.map(({ entry }) => entry.name));
    return members.filter(({ supplier }) => !present.has(supplier.name));
  });
  return (await Promise.all(asked)).flat();
}

/** The compile options that give the roots' packages and the locked images. */
export function rootOptions(
  plan: Pick<Plan, 'pkgfile'>,
  resolved: ResolvedRoots,
  lock: LockedPlatform | undefined,
): {
  rootOf: (request: RootRequest) => RootContents;
  imageDigest?: LockedPlatform['imageDigest'];
} {
  return {
    rootOf: (request) => {
      const packages = resolved.get(request) ?? [];
      const listed = ROOT_PURPOSES[request.purpose].listedRepositories;
      const { repositories, keyring } = indexSetOf(
        plan,
        listed === 'all' ? request : { ...request, published: undefined },
      );
      const lines = repositories
        .filter(({ location, tag }) => isAddress(location) && (listed === 'all' || (listed === 'plain' && !tag)))
        .map(({ location, tag }) => (tag ? `@${tag} ${location}` : location));
      // A lock does not pin keys, and a locked build must not depend on a server for one.
      const keys = keyring.filter(({ value }) => !lock || !isAddress(value));
      return { packages, repositories: lines, keyring: packages.some(({ entry }) => hasApk(entry)) ? keys : [] };
    },
    imageDigest: lock?.imageDigest.bind(lock),
  };
}
