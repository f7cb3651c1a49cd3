// Decides which packages go into each Debian root.
import { type DebEntry, listingOfEntries } from '../../lib/deb/packages';
import { withoutSuites } from '../../lib/deb/relations';
import { refuse } from '../../lib/diagnostics/diagnostics';
import { keysOf } from '../../recipes/format/deb';
import type { Pkgfile } from '../../recipes/format/pkgfile';
import { debianArchitecture, parsePlatform, type Platform } from '../../recipes/format/platform';
import type { RootPackage, RootRequest } from '../../recipes/plan/input';
import type { Plan } from '../../recipes/plan/plan';
import type { RepositoryFile } from '../../recipes/plan/published';
import type { RootWithCandidates } from '../apk/choose';
import { type Choice, unmetRequest } from '../choice';
import type { RepositoryReader } from '../reader';
import type { RootKind } from '../kind';
import { LockedPlatform } from '../lock/locked';
import type { LockedDeb } from '../lock/schema';
import { answerFromListings, type DebAnswer, type DebQuery } from './answers';
import { askDebSet, debFile, type DebReply, type DebSet, type OpenSource, openSources } from './repositories';
import { suiteOf } from './specs';

/** The repository that the tree is published to. A tree without a key publishes without a signature. */
export function publishedDebSet(pkgfile: Pkgfile | undefined, platform: Platform): DebSet {
  const { published, publicKey } = pkgfile?.deb ?? {};
  const [set, suite] = [debSetOf({ pkgfile }, platform), suiteOf(pkgfile)];
  return {
    ...set,
    sources: published
      ? [
          {
            location: published.value,
            folder: `${published.value}/dists/${suite}`,
            suite,
            components: ['main'],
            at: published.at,
            mayLack: true,
          },
        ]
      : [],
    keyring: [...(publicKey ? [publicKey] : []), ...set.keyring],
    allowUnsigned: set.allowUnsigned || !publicKey,
  };
}

export function debSetOf({ pkgfile }: Pick<Plan, 'pkgfile'>, platform: Platform): DebSet {
  const { repositories = [], keyring = [], allowUnsigned = false } = pkgfile?.deb ?? {};
  return {
    sources: repositories,
    keyring,
    allowUnsigned,
    architecture: debianArchitecture(platform),
    mirrors: pkgfile?.mirrors ?? new Map(),
  };
}

const opened = new WeakMap<RepositoryReader, Map<string, Promise<OpenSource[]>>>();

/** Asks a set of repositories. Their Release files are verified once in a build. */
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

export const debQueryOf = ({ request, candidates }: RootWithCandidates): Extract<DebQuery, { world: unknown }> => ({
  world: request.world.map(({ value }) => value).sort(),
  candidates: candidates.map(({ entry }) => entry),
});

/** A root whose requests are unchanged has its locked packages. Any other is resolved again from all locked packages. */
export function lockedDebRoot(
  root: RootWithCandidates,
  set: DebSet,
  lock: LockedPlatform,
): RootPackage[] | Exclude<DebAnswer, { packages: unknown }> {
  const { request, candidates } = root;
  lock.checkDebSources(set.sources, request);
  const { own, all, locked } = lock.debsOf(request);
  const fileOf = ({ location, sha256, ...entry }: LockedDeb): RepositoryFile => {
    const source =
      set.sources.find((one) => location.startsWith(`${one.location}/`)) ??
      refuse(
        'StaleLock',
        `${lock.path} has ${location}, which is in none of the repositories${lock.advice}`,
        request.at,
      );
    return debFile({ ...entry, checksum: sha256 }, location, source.at, set.mirrors);
  };
  const query = debQueryOf(root);
  if (candidates.length === 0 && locked && !locked.fromTree && locked.requests.join() === query.world.join())
    return own.map(fileOf);
  const files = new Map<DebEntry, LockedDeb>([...own, ...all].map((pkg) => [{ ...pkg, checksum: pkg.sha256 }, pkg]));
  const entries = [...files.keys()];
  const repositories = [entries.slice(0, own.length), entries.slice(own.length)].map((some, position) => ({
    listing: listingOfEntries(some),
    priority: 600 - position * 100,
    names: [],
  }));
  const world = query.world.map(withoutSuites);
  const {
    table,
    answers: [answer],
  } = answerFromListings(repositories, set.architecture, [{ ...query, world }]);
  if (!answer || 'cause' in answer)
    return {
      chain: [],
      ...answer,
      request: query.world[world.indexOf(answer?.request ?? '')] ?? '',
      cause: `${lock.path} lacks ${answer?.chain.at(-1)}`,
    };
  return answer.packages
    .map((position) => table[position]?.entry as DebEntry)
    .map((entry) => candidates.find((candidate) => candidate.entry === entry) ?? fileOf(files.get(entry) as LockedDeb));
}

export const chooseDebs: RootKind['choose'] = async (plan, roots, { repositories, lock }) => {
  const choices = new Map<RootRequest, Choice>();
  const hasRepositories = Boolean(plan.pkgfile?.deb?.repositories.length);
  const advice = hasRepositories ? (lock?.advice ?? '') : '; the Pkgfile names none under "deb: {repositories: […]}"';
  const choiceOf = ({ world, at }: RootRequest, outcome: ReturnType<typeof lockedDebRoot>): Choice => {
    if ('cause' in outcome)
      return unmetRequest(
        world.find(({ value }) => value === outcome.request) ?? { value: outcome.request, at },
        outcome,
        advice,
      );
    if (outcome.some(({ entry }) => entry.name === 'dpkg'))
      return { packages: outcome.toSorted((a, b) => (a.entry.name < b.entry.name ? -1 : 1)), warnings: [] };
    const message = 'a Debian root needs dpkg, and no repository has it as an essential package';
    return { request: at, message, chain: [], advice: '' };
  };
  const settle = ({ request }: RootWithCandidates, outcome: ReturnType<typeof lockedDebRoot>): void =>
    void choices.set(request, choiceOf(request, outcome));
  const choose = async (architecture: string): Promise<void> => {
    const members = roots.filter(({ request }) => debianArchitecture(request.platform) === architecture);
    const set = debSetOf(plan, (members[0] as RootWithCandidates).request.platform);
    if (lock) return members.forEach((root) => settle(root, lockedDebRoot(root, set, lock)));
    const keys = members.map((root) => JSON.stringify(debQueryOf(root)));
    const asked = [...new Set(keys)].sort();
    const { table, answers } = await askDebian(
      set,
      asked.map((key) => JSON.parse(key) as DebQuery),
      repositories,
    );
    for (const [index, root] of members.entries()) {
      const answer = answers[asked.indexOf(keys[index] ?? '')] as DebAnswer;
      const packageAt = (position: number): RootPackage =>
        table[position]?.file ??
        (root.candidates.find(({ entry }) => entry.name === table[position]?.entry.name) as RootPackage);
      settle(root, 'packages' in answer ? answer.packages.map(packageAt) : answer);
    }
  };
  await Promise.all(Array.from(new Set(roots.map(({ request }) => debianArchitecture(request.platform))), choose));
  return choices;
};

export const unbreakableDebCycles: RootKind['unbreakableAmong'] = async (plan, cycles, { repositories, lock }) => {
  if (lock) return cycles.filter((cycle) => !lock.breaks(cycle));
  const asked = Array.from(new Set(cycles.map(({ owner }) => owner.platforms.build.id)), async (id) => {
    const members = cycles.filter(({ owner }) => owner.platforms.build.id === id);
    const names = [...new Set(members.map(({ supplier }) => supplier.name))].sort();
    const { table } = await askDebian(
      debSetOf(plan, parsePlatform(id)),
      names.map((name) => ({ name })),
      repositories,
    );
    return members.filter(({ supplier }) => !table.some(({ entry }) => entry.name === supplier.name));
  });
  return (await Promise.all(asked)).flat();
};
