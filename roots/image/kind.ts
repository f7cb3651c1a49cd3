// The kind of root that a distribution with an `image` has. The image's package manager chooses the packages when it runs.
import { quoted } from '../../lib/diagnostics/diagnostics';
import type { FormatName } from '../../recipes/format/format-names';
import { imageOfRoot } from '../../recipes/plan/input';
import type { Choice, RootWithCandidates } from '../choice';
import type { RootKind } from '../kind';
import type { Relations } from '../relations';

/** The installation code is loaded on first use, so a tree whose distributions have no `image` never loads it. */
const loadInstall = (): typeof import('./install') => require('./install') as typeof import('./install');

function choose({ request, candidates }: RootWithCandidates): Choice {
  const option = request.world.find(({ value }) => /^\s*-/.test(value));
  if (!option) return { packages: candidates, warnings: [] };
  const message = `cannot install ${quoted(option.value)}: the package manager would take it for an option`;
  return { request: option, message, chain: [], advice: '' };
}

/**
 * Creates the kind of root that starts from an image. An image may use any package format, so the kind takes the
 * relations of all formats.
 */
export const imageKind = (relations: Readonly<Record<FormatName, Relations>>): RootKind => ({
  baseRequests: [],
  sourcesOf: (request) => [imageOfRoot(request) ?? []].flat(),
  locationsOf: () => [],
  // Only the package manager can tell whether the image's repositories have a package, so every cycle is assumed to be
  // breakable.
  unbreakableAmong: () => Promise.resolve([]),
  choose: (roots) => Promise.resolve(new Map(roots.map((root) => [root.request, choose(root)]))),
  install: (request, ...rest) => loadInstall().imageRootState(request, ...rest, relations[request.kind]),
});
