// The packages of the tree that are candidates for a root.
import { addTo } from '../lib/io/groups';
import type { RootPackage, RootRequest } from '../recipes/plan/input';
import { type Published, publishedFileOf, type RepositoryFile } from '../recipes/plan/published';
import type { RootWithCandidates } from './choice';
import { RELATIONS } from './kinds';

/** Adds the published packages that the candidates need according to their scans. */
export function withPublishedNeeds(candidates: readonly RootPackage[], request: RootRequest): RootPackage[] {
  const all = [...candidates];
  const { published } = request;
  if (!published?.files.size) return all;
  // Packages are added during the loop, which then visits them too.
  for (const { entry } of all) {
    for (const { name, isMetBy } of RELATIONS[request.kind].needsOf(entry, request)) {
      const file = all.some((candidate) => isMetBy(candidate.entry))
        ? undefined
        : publishedProviders(published, name).find((other) => isMetBy(other.entry));
      if (file && !all.some((candidate) => candidate.entry.name === file.entry.name)) all.push(file);
    }
  }
  return all;
}

/** Finds a published package that meets a need, among the packages whose published version is the tree's version. */
export function publishedProviderOf(need: string, request: RootRequest): RepositoryFile | undefined {
  const [wanted] = RELATIONS[request.kind].needsOf({ depends: [need] }, request);
  const files = request.published && wanted && publishedProviders(request.published, wanted.name);
  return files?.find(({ entry }) => wanted?.isMetBy(entry));
}

const providers = new WeakMap<Published, Map<string, RepositoryFile[]>>();

function publishedProviders(published: Published, name: string): readonly RepositoryFile[] {
  const byName = providers.get(published) ?? new Map<string, RepositoryFile[]>();
  for (const file of providers.has(published) ? [] : published.files.values())
    for (const key of new Set([file.entry.name, ...file.entry.provides.map((word) => word.replace(/[ =].*/, ''))]))
      addTo(byName, key, file);
  providers.set(published, byName);
  return byName.get(name) ?? [];
}

export function asDeclared(request: RootRequest): RootWithCandidates {
  const candidates = request.candidates.map(
    (pkg) => publishedFileOf(pkg, request.published) ?? { pkg, entry: RELATIONS[request.kind].declaredEntry(pkg) },
  );
  return { request, candidates: withPublishedNeeds(candidates, request) };
}
