// Decides which packages go into each Debian root.
import { listingOfEntries } from '../../lib/deb/packages';
import { withoutSuites } from '../../lib/deb/relations';
import { groupBy } from '../../lib/io/groups';
import { keysOf, sourcesFor } from '../../recipes/format/deb';
import type { BuildScope, Distribution } from '../../recipes/format/distribution';
import type { Platform } from '../../recipes/format/platform';
import { debRules } from '../../recipes/package-formats/deb';
import type { RootPackage, RootRequest } from '../../recipes/plan/input';
import type { RepositoryFile, UpstreamIndex } from '../../recipes/plan/published';
import { isOwnRepository, withdrawnKeysOf } from '../../recipes/plan/withdrawn';
import { type Choice, type RootWithCandidates, unmetRequest } from '../choice';
import type { RootKind } from '../kind';
import type { LockedEntry, LockedPlatform } from '../lock/locked';
import type { RepositoryReader } from '../reader';
import { answerFromListings, type DebAnswer, type DebQuery } from './answers';
import { askDebSet, debFile, type DebReply, type DebSet, type OpenSource, openSources } from './repositories';
import { suiteOf } from './specs';

export function debSetOf(distribution: Distribution, platform: Platform): DebSet {
  const { repositories = [], keyring = [], allowUnsigned = false } = distribution.deb ?? {};
  return {
    sources: repositories.map((source) =>
      isOwnRepository(distribution, 'deb', source.location) ? { ...source, isOwn: true } : source,
    ),
    keyring,
    allowUnsigned,
    architecture: debRules.architectureOf(platform),
    withdrawn: withdrawnKeysOf(distribution, 'deb'),
  };
}

const opened = new WeakMap<RepositoryReader, Map<string, Promise<OpenSource[]>>>();

/** Runs queries on a set of Debian repositories. Their Release files are verified only once in a build. */
export async function askDebian(
  set: DebSet,
  queries: readonly DebQuery[],
  reader: RepositoryReader,
): Promise<DebReply & { sources: OpenSource[] }> {
  const known = opened.get(reader) ?? new Map<string, Promise<OpenSource[]>>();
  const key = JSON.stringify([
    set.architecture,
    set.allowUnsigned,
    set.keyring.map(({ value }) => value),
    set.sources.map((source) => ({
      ...source,
      at: undefined,
      signedBy: source.signedBy?.fingerprints,
      keys: keysOf(source).map(({ value }) => value),
    })),
  ]);
  opened.set(reader, known.set(key, known.get(key) ?? openSources(set, reader)));
  const sources = (await known.get(key)) ?? [];
  return { ...(await askDebSet(set, sources, queries, reader)), sources };
}

/** Finds the indexes of the distribution's repositories, without the one that the tree publishes to. */
export async function findDebUpstream(
  { distribution, platforms }: BuildScope,
  reader: RepositoryReader,
): Promise<readonly UpstreamIndex[]> {
  const set = debSetOf(distribution, platforms.target);
  const sources = set.sources.filter(({ isOwn, suite }) => !isOwn || suite !== suiteOf(distribution));
  return sources.length > 0 ? (await askDebian({ ...set, sources }, [], reader)).indexes : [];
}

const queryOf = ({ request, candidates }: RootWithCandidates): Extract<DebQuery, { world: unknown }> => ({
  world: request.world.map(({ value }) => value).sort(),
  candidates: candidates.map(({ entry }) => entry),
  withoutEssential: request.purpose === 'sysroot' || undefined,
});

/**
 * Converts the resolver's outcome into a Choice. `advice` is appended to the error for a request that cannot be met.
 */
function choiceOf(
  { owner, world, at, purpose }: RootRequest,
  outcome: RootPackage[] | Exclude<DebAnswer, { packages: unknown }>,
  advice = '',
): Choice {
  const none = owner.distribution.deb?.repositories.length
    ? ''
    : '; the Pkgfile names none under "deb: {repositories: […]}"';
  if ('cause' in outcome) {
    const request = world.find(({ value }) => value === outcome.request) ?? { value: outcome.request, at };
    return unmetRequest(request, outcome, none || advice);
  }
  if (purpose === 'sysroot' || outcome.some(({ entry }) => entry.name === 'dpkg'))
    return { packages: outcome.toSorted((a, b) => (a.entry.name < b.entry.name ? -1 : 1)), warnings: [] };
  const message = 'a Debian root needs dpkg, and no repository has it as an essential package';
  return { request: at, message, chain: [], advice: '' };
}

/**
 * Chooses a Debian root from the lock file. A root whose requests are unchanged and that has no candidates from the
 * tree gets exactly its locked packages. Any other root is resolved again from the locked packages of all roots.
 */
export function lockedDebRoot(root: RootWithCandidates, lock: LockedPlatform): Choice {
  const { request, candidates } = root;
  const set = debSetOf(request.owner.distribution, request.platform);
  const { own, all, isUnchanged } = lock.packagesFor(root);
  const fileOf = ({ location, sha256, ...entry }: LockedEntry): RepositoryFile => {
    const at =
      sourcesFor(set.sources, set.architecture).find((one) => location.startsWith(`${one.location}/`))?.at ??
      lock.refuseForeign(location, request);
    return debFile({ ...entry, checksum: sha256 }, location, at);
  };
  if (isUnchanged && candidates.length === 0) return choiceOf(request, own.map(fileOf));

  const query = queryOf(root);
  const repositories = [own, all()].map((some, position) => ({
    listing: listingOfEntries(some),
    priority: 600 - position * 100,
    names: [],
  }));
  const world = query.world.map(withoutSuites);
  const { table, answers } = answerFromListings(repositories, set.architecture, [{ ...query, world }]);
  const answer = answers[0] as DebAnswer;
  if ('cause' in answer) {
    const asked = query.world[world.indexOf(answer.request)] ?? '';
    return choiceOf(request, { ...lock.lacking(answer.chain), request: asked }, lock.advice);
  }
  const entries = answer.packages.map((position) => table[position]?.entry);
  if (!query.withoutEssential && !entries.some((entry) => entry?.name === 'dpkg'))
    return choiceOf(request, { ...lock.lacking(['dpkg']), request: 'dpkg' }, lock.advice);
  return choiceOf(
    request,
    entries.map((entry) => candidates.find((one) => one.entry === entry) ?? fileOf(entry as LockedEntry)),
  );
}

export const chooseDebs: RootKind['choose'] = async (roots, reader) => {
  const choose = async (members: [RootWithCandidates, ...RootWithCandidates[]]): Promise<[RootRequest, Choice][]> => {
    const { owner, platform } = members[0].request;
    const keys = members.map((root) => JSON.stringify(queryOf(root)));
    const asked = [...new Set(keys)].sort();
    const queries = asked.map((key) => JSON.parse(key) as DebQuery);
    const { table, answers } = await askDebian(debSetOf(owner.distribution, platform), queries, reader);
    return members.map(({ request, candidates }, index) => {
      const answer = answers[asked.indexOf(keys[index] ?? '')] as DebAnswer;
      const packageAt = (position: number): RootPackage =>
        table[position]?.file ??
        (candidates.find(({ entry }) => entry.name === table[position]?.entry.name) as RootPackage);
      return [request, choiceOf(request, 'packages' in answer ? answer.packages.map(packageAt) : answer)];
    });
  };
  const groups = groupBy(roots, ({ request }) => debRules.architectureOf(request.platform));
  return new Map((await Promise.all(Array.from(groups.values(), choose))).flat());
};

export const unbreakableDebCycles: RootKind['unbreakableAmong'] = async (cycles, _published, reader) => {
  const asked = Array.from(groupBy(cycles, ({ root }) => root.platform.id).values(), async (members) => {
    const [{ owner, root }] = members;
    const names = [...new Set(members.map(({ supplier }) => supplier.name))].sort();
    const { table } = await askDebian(
      debSetOf(owner.distribution, root.platform),
      names.map((name) => ({ name })),
      reader,
    );
    return members.filter(({ supplier }) => !table.some(({ entry }) => entry.name === supplier.name));
  });
  return (await Promise.all(asked)).flat();
};
