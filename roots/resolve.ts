// Decides which APKs go into each root.
import { type Entry, fileNameOf } from '../apk/entry';
import { installOrder } from '../apk/resolver/install-order';
import { Diagnostics, quoted } from '../diagnostics/diagnostics';
import type { Package } from '../recipes/expand/package';
import type { RootRequest } from '../recipes/plan/input';
import { packageArchitecture } from '../recipes/format/platform';
import type { Plan } from '../recipes/plan/plan';
import { declaredEntry } from '../recipes/plan/suppliers';
import type { LockedPlatform } from './lock/locked';
import type { Answer, RootQuestion } from './questions';
import type { IndexSet, Repositories, ResolvedRoots, RootPackage, TreeFile } from './repositories';

/** Where the packages of roots are looked up. With a lock, no repository is asked. */
export interface RootSource {
  readonly repositories: Repositories;
  readonly lock?: LockedPlatform;
}

/** A root, with the packages of the tree that it may have. */
export interface Asking {
  readonly request: RootRequest;
  readonly offers: readonly TreeFile[];
}

export function asDeclared(request: RootRequest): Asking {
  return { request, offers: request.offers.map((pkg) => ({ pkg, entry: declaredEntry(pkg) })) };
}

export function indexSetOf(
  { apk }: Pick<Plan, 'apk'>,
  { settings, platform }: Pick<RootRequest, 'settings' | 'platform'>,
): IndexSet {
  return {
    repositories: [...(apk?.repositories ?? []), ...(settings?.repositories ?? [])],
    keyring: [...(apk?.keyring ?? []), ...(settings?.keyring ?? [])],
    allowUnsigned: apk?.allowUnsigned ?? false,
    architecture: packageArchitecture(platform),
  };
}

export function questionOf({ request, offers }: Asking): RootQuestion {
  return {
    world: request.world.map(({ value }) => value).sort(),
    offers: offers.map(({ entry }): Entry => entry),
    takesAnyProvider: request.settings?.isLenient ?? false,
  };
}

/** Reports a request that cannot be met, at its line and with the chain that leads to the cause. */
export function reportUnmet(
  asking: Asking,
  answer: Exclude<Answer, { packages: unknown }>,
  advice: string,
  diagnostics: Diagnostics,
): undefined {
  const asked = questionOf(asking).world[answer.request];
  const need = asking.request.world.find(({ value }) => value === asked);
  const chain = answer.chain.length > 1 ? ` (${answer.chain.join(' -> ')})` : '';
  return diagnostics.error(
    'UnmetNeed',
    `cannot install ${quoted(asked ?? '')}${chain}: ${answer.cause}${advice}`,
    need,
  );
}

/** Roots that share their repositories are resolved together, so that each index is read once. */
export async function resolveRoots(
  plan: Plan,
  askings: readonly Asking[],
  { repositories, lock }: RootSource,
): Promise<Map<RootRequest, readonly RootPackage[]>> {
  const diagnostics = new Diagnostics();
  const resolved = new Map<RootRequest, readonly RootPackage[]>();
  const groups = new Map<string, { set: IndexSet; members: Asking[] }>();
  for (const asking of askings) {
    const set = indexSetOf(plan, asking.request);
    const key = JSON.stringify([
      set.architecture,
      set.repositories.map(({ location, tag }) => [location, tag]),
      set.keyring.map(({ value }) => value),
    ]);
    (groups.get(key) ?? groups.set(key, { set, members: [] }).get(key))?.members.push(asking);
  }

  const resolveGroup = async ({ set, members }: { set: IndexSet; members: Asking[] }): Promise<void> => {
    const { table, answers } = await repositories.ask(set, members.map(questionOf));
    const files = table.map(({ entry, repository }) => {
      const { location, at } = set.repositories[repository] ?? {};
      return (
        at && { entry, at, location: `${location}/${set.architecture}/${encodeName(fileNameOf(entry), location)}` }
      );
    });
    for (const [index, asking] of members.entries()) {
      const answer = answers[index] as Answer;
      const offerAt = (position: number): TreeFile =>
        asking.offers.find(({ entry }) => entry.name === table[position]?.entry.name) as TreeFile;
      const advice = set.repositories.length === 0 ? '; the Pkgfile names none under "apk: {repositories: […]}"' : '';
      if ('packages' in answer)
        resolved.set(
          asking.request,
          installOrder<RootPackage>(answer.packages.map((position) => files[position] ?? offerAt(position))),
        );
      else reportUnmet(asking, answer, advice, diagnostics);
    }
  };

  if (!lock) await Promise.all([...groups.values()].map(resolveGroup));
  for (const { set, members } of lock ? groups.values() : []) {
    for (const asking of members) {
      const packages = lock?.rootFor(asking.request, questionOf(asking), asking.offers, set);
      if (packages && 'cause' in packages) reportUnmet(asking, packages, lock?.advice ?? '', diagnostics);
      else if (packages) resolved.set(asking.request, installOrder(packages));
    }
  }
  diagnostics.throwErrors();
  return resolved;
}

/** In an address, `?`, `#` and `%` would not be taken as part of a file's name. */
function encodeName(name: string, location = ''): string {
  return location.includes('://') ? name.replace(/[?#%]/g, encodeURIComponent) : name;
}

/** The tree's packages among these that no repository has. */
export async function unavailableAmong(
  plan: Plan,
  suppliers: readonly Package[],
  { repositories, lock }: RootSource,
): Promise<string[]> {
  const names = [...new Set(suppliers.map(({ name }) => name))].sort();
  if (lock) return names.filter((name) => !lock.has(name));
  const set = indexSetOf(plan, { platform: plan.platforms.target, settings: suppliers[0]?.rootSettings });
  const { answers } = await repositories.ask(
    set,
    names.map((name) => ({ name })),
  );
  return names.filter((_, index) => !(answers[index] as { packages: number[] }).packages.length);
}

/** What the compiler needs to know of the roots and the lock. */
export function rootOptions(
  plan: Pick<Plan, 'apk'>,
  resolved: ResolvedRoots,
  lock: LockedPlatform | undefined,
): {
  rootOf: (request: RootRequest) => { packages: readonly RootPackage[]; repositories: string[] };
  imageDigest?: LockedPlatform['imageDigest'];
} {
  return {
    rootOf: (request) => ({
      packages: resolved.get(request) ?? [],
      repositories: indexSetOf(plan, request).repositories.flatMap(({ location, tag }) => (tag ? [] : [location])),
    }),
    imageDigest: lock?.imageDigest.bind(lock),
  };
}
