import type { Entry } from '../../lib/apk/entry';
import { installOrder } from '../../lib/apk/install/order';
import { listingOf, nameIn } from '../../lib/apk/listing';
import type { RootPackage } from '../../recipes/plan/input';
import type { RepositoryFile } from '../../recipes/plan/published';
import { type Choice, type RootWithCandidates, unmetRequest } from '../choice';
import type { LockedEntry, LockedPlatform } from '../lock/locked';
import { queryOf, requestAt } from './choose';
import { type Answer, answerQueries, type Found } from './queries';
import { indexSetOf } from './repositories';

/**
 * The locked packages that the requests or the tree's packages still need, directly or through other locked packages.
 */
function stillNeeded(locked: readonly Entry[], world: readonly string[], candidates: readonly Entry[]): Entry[] {
  const listing = listingOf(locked);
  const words = new Set([...world, ...candidates.flatMap(({ depends }) => depends)]);
  const needed = new Set<Entry>();
  for (const word of words) {
    for (const entry of word.startsWith('!') ? [] : listing.providersOf(nameIn(word))) {
      needed.add(entry);
      for (const next of entry.depends) words.add(next);
    }
  }
  return [...needed];
}

/**
 * Chooses an APK root from the lock file. A root whose requests are unchanged and that has no candidates from the tree
 * gets exactly its locked packages. Any other root is resolved again from the locked packages.
 */
export function lockedApkRoot(root: RootWithCandidates, lock: LockedPlatform): Choice {
  const { request, candidates } = root;
  const [query, { repositories, architecture }] = [queryOf(root), indexSetOf(request)];
  const { locked, own, all, isUnchanged } = lock.packagesFor(root);
  const fileOf = ({ location, sha256, ...entry }: LockedEntry): RepositoryFile => {
    const folder = location.slice(0, location.lastIndexOf('/'));
    const repository = repositories.find((one) => `${one.location}/${architecture}` === folder);
    return { entry, location, sha256, format: 'apk', at: repository?.at ?? lock.refuseForeign(location, request) };
  };
  const chosen = (packages: RootPackage[]): Choice => ({ packages: installOrder(packages), warnings: [] });
  if (isUnchanged && candidates.length === 0) return chosen(own.map(fileOf));

  // The lock may lack the dependencies that the scan finds in a package of the tree, so the locked packages of the
  // other roots are searched too.
  const others =
    candidates.length > 0 && locked ? all().filter(({ location }) => location.split('/').at(-2) === architecture) : [];
  const ofTree = new Set(candidates.map(({ entry }) => entry.name));
  const isFromTree = ({ name }: LockedEntry): boolean => ofTree.has(name);
  const preferred = own.filter((pkg) => !isFromTree(pkg));
  // A repository's release of a package of the tree is used only as a last resort, and only if this same root was
  // locked with that release.
  const lastResorts = [...others.filter((pkg) => !isFromTree(pkg)), ...own.filter(isFromTree)];
  const world = query.world.map((word) => word.replace(/@[\w.-]+/, ''));
  // Several sets can meet the same requests. An unchanged root keeps the set that was locked, whatever the resolver prefers.
  const kept = isUnchanged ? stillNeeded(preferred, world, query.candidates) : [];
  const { table, answers } = answerQueries(
    [
      { listing: listingOf(preferred), isPreferred: true },
      { listing: listingOf(lastResorts), isPreferred: false },
    ],
    architecture,
    [kept, []].map((pinned) => ({
      ...query,
      world: [...world, ...pinned.map(({ name, version }) => `${name}=${version}`)],
      exactNames: [...(query.exactNames ?? []), ...pinned.map(({ name }) => name)],
      takesAnyProvider: true,
    })),
  );
  const answer = answers.find((one) => 'packages' in one) ?? (answers[1] as Answer);
  if ('cause' in answer) return unmetRequest(requestAt(root, answer.request), lock.lacking(answer.chain), lock.advice);
  const entries = answer.packages.map((position) => (table[position] as Found).entry);
  return chosen(entries.map((entry) => candidates.find((one) => one.entry === entry) ?? fileOf(entry as LockedEntry)));
}
