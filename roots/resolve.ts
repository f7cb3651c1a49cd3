// Decides which APKs go into each root.
import { type Entry, hasApk, supplies, unmetDependencies } from '../apk/entry';
import { installOrder } from '../apk/install/order';
import { type Diagnostic, Diagnostics, distinct, quoted } from '../diagnostics/diagnostics';
import type { LocatedString } from '../diagnostics/place';
import type { Package } from '../recipes/expand/package';
import type { RootRequest } from '../recipes/plan/input';
import { packageArchitecture } from '../recipes/format/platform';
import { policyOf } from '../recipes/format/root-settings';
import type { Plan } from '../recipes/plan/plan';
import { declaredEntry } from '../recipes/plan/suppliers';
import type { LockedPlatform } from './lock/locked';
import type { Answer, RootQuestion } from './questions';
import {
  fileIn,
  type IndexSet,
  isAddress,
  type RootContents,
  type Repositories,
  type ResolvedRoots,
  type RootPackage,
} from './repositories';
import { type Listing, listingOf } from '../apk/listing';
import { type Published, publishedFileOf } from '../recipes/plan/published';
import { publishedSetOf } from './published';

/** Where the packages of roots are looked up. With a lock, no repository is asked. */
export interface RootSource {
  readonly repositories: Repositories;
  readonly lock?: LockedPlatform;
  /** Receives the warnings about packages that were passed over. */
  readonly warn?: (warnings: readonly Diagnostic[]) => void | Promise<void>;
}

/** A root, with the packages of the tree that it may have. */
export interface Asking {
  readonly request: RootRequest;
  readonly offers: readonly RootPackage[];
}

/** Adds the published packages that these turned out to need when they were scanned. */
export function withPublishedNeeds(
  offers: readonly RootPackage[],
  { published, settings }: RootRequest,
): RootPackage[] {
  const policy = policyOf(settings);
  const all = [...offers];
  // Packages are added during the loop, which then visits them too.
  for (const { entry } of published?.files.size ? all : []) {
    for (const need of unmetDependencies(
      entry,
      all.map((offer) => offer.entry),
      policy,
    )) {
      const supplier =
        published &&
        publishedListing(published)
          .providersOf(need.name)
          .find((other) => supplies(other, need, policy));
      const file = supplier && published.files.get(supplier.name);
      if (file && !all.some((offer) => offer.entry.name === file.entry.name)) all.push(file);
    }
  }
  return all;
}

const listings = new WeakMap<Published, Listing>();

function publishedListing(published: Published): Listing {
  if (!listings.has(published))
    listings.set(published, listingOf(Array.from(published.files.values(), ({ entry }) => entry)));
  return listings.get(published) as Listing;
}

export function asDeclared(request: RootRequest): Asking {
  const offers = request.offers.map(
    (pkg) => publishedFileOf(pkg, request.published) ?? { pkg, entry: declaredEntry(pkg) },
  );
  return { request, offers: withPublishedNeeds(offers, request) };
}

export function indexSetOf(
  { apk }: Pick<Plan, 'apk'>,
  { settings, platform, published }: Pick<RootRequest, 'settings' | 'platform' | 'published'>,
): IndexSet {
  // What was published before can break a cycle, as when a compiler is built with its last release.
  const own = published?.exists ? publishedSetOf(apk, platform) : undefined;
  return {
    repositories: [...(apk?.repositories ?? []), ...(settings?.repositories ?? []), ...(own?.repositories ?? [])],
    keyring: [...((own ?? apk)?.keyring ?? []), ...(settings?.keyring ?? [])],
    allowUnsigned: apk?.allowUnsigned ?? false,
    architecture: packageArchitecture(platform),
  };
}

export function questionOf({ request, offers }: Asking): RootQuestion {
  return {
    world: request.world.map(({ value }) => value).sort(),
    offers: offers.map(({ entry }): Entry => entry),
    policy: policyOf(request.settings),
    exactNames: request.exactNames,
  };
}

/** The request at a position in a root's question, which lists the requests sorted. */
function requestAt(asking: Asking, position: number): LocatedString | undefined {
  const asked = questionOf(asking).world[position];
  return asking.request.world.find(({ value }) => value === asked);
}

/** Reports a request that cannot be met, at its line and with the chain that leads to the cause. */
export function reportUnmet(
  asking: Asking,
  answer: Exclude<Answer, { packages: unknown }>,
  advice: string,
  diagnostics: Diagnostics,
): undefined {
  const need = requestAt(asking, answer.request);
  const chain = answer.chain.length > 1 ? ` (${answer.chain.join(' -> ')})` : '';
  return diagnostics.error(
    'UnmetNeed',
    `cannot install ${quoted(need?.value ?? '')}${chain}: ${answer.cause}${advice}`,
    need,
  );
}

/**
 * Roots that share their repositories are resolved together, so that each index is read once. With
 * `unmet`, a root that cannot be made goes there and is no error.
 */
export async function resolveRoots(
  plan: Plan,
  askings: readonly Asking[],
  { repositories, lock, warn }: RootSource,
  unmet?: Map<RootRequest, Diagnostics>,
): Promise<Map<RootRequest, readonly RootPackage[]>> {
  const diagnostics = new Diagnostics();
  const faultsOf = ({ request }: Asking): Diagnostics =>
    unmet?.set(request, new Diagnostics()).get(request) ?? diagnostics;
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
      const source = set.repositories[repository];
      return source && fileIn(source, set.architecture, entry);
    });
    for (const [index, asking] of members.entries()) {
      const answer = answers[index] as Answer;
      const offerAt = (position: number): RootPackage =>
        asking.offers.find(({ entry }) => entry.name === table[position]?.entry.name) as RootPackage;
      const advice = set.repositories.length === 0 ? '; the Pkgfile names none under "apk: {repositories: […]}"' : '';
      if ('packages' in answer)
        resolved.set(
          asking.request,
          installOrder<RootPackage>(answer.packages.map((position) => files[position] ?? offerAt(position))),
        );
      else reportUnmet(asking, answer, advice, faultsOf(asking));
      for (const { request, text } of ('notes' in answer && answer.notes) || [])
        diagnostics.warn('PassedOver', text, requestAt(asking, request)?.at ?? asking.request.at);
    }
  };

  if (!lock) await Promise.all([...groups.values()].map(resolveGroup));
  for (const { set, members } of lock ? groups.values() : []) {
    for (const asking of members) {
      const packages = lock?.rootFor(asking.request, questionOf(asking), asking.offers, set);
      if (packages && 'cause' in packages) reportUnmet(asking, packages, lock?.advice ?? '', faultsOf(asking));
      else if (packages) resolved.set(asking.request, installOrder(packages));
    }
  }
  diagnostics.throwErrors();
  await warn?.(distinct(diagnostics.warnings));
  return resolved;
}

/** The tree's packages among these that no repository has. */
export async function unavailableAmong(
  plan: Plan,
  suppliers: readonly Package[],
  { repositories, lock }: RootSource,
): Promise<string[]> {
  const names = [...new Set(suppliers.map(({ name }) => name))].sort();
  if (lock) return names.filter((name) => !lock.has(name));
  const set = indexSetOf(plan, {
    platform: plan.platforms.target,
    published: plan.published,
    settings: suppliers[0]?.rootSettings,
  });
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
  rootOf: (request: RootRequest) => RootContents;
  imageDigest?: LockedPlatform['imageDigest'];
} {
  return {
    rootOf: (request) => {
      const packages = resolved.get(request) ?? [];
      const isTest = request.purpose.startsWith('/test');
      const { repositories, keyring } = indexSetOf(plan, isTest ? request : { ...request, published: undefined });
      const lines = repositories
        .filter(({ location, tag }) => isAddress(location) && (isTest || !tag))
        .map(({ location, tag }) => (tag ? `@${tag} ${location}` : location));
      // A lock does not pin keys, and a locked build must not depend on a server for one.
      const keys = keyring.filter(({ value }) => !lock || !isAddress(value));
      return { packages, repositories: lines, keyring: packages.some(({ entry }) => hasApk(entry)) ? keys : [] };
    },
    imageDigest: lock?.imageDigest.bind(lock),
  };
}
