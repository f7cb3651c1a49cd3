import { groupBy } from '../lib/io/groups';
import type { FormatName, RootKindName } from '../recipes/format/format-names';
import { type BrokenCycle, imageOfRoot, type RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import { apkRelations, apkRoots } from './apk/kind';
import type { Choice, RootWithCandidates } from './choice';
import { debRelations, debRoots } from './deb/kind';
import { imageKind } from './image/kind';
import type { RootKind, RootSource } from './kind';
import type { Relations } from './relations';
import { rpmRelations } from './rpm/relations';

export const RELATIONS: Readonly<Record<FormatName, Relations>> = {
  apk: apkRelations,
  deb: debRelations,
  rpm: rpmRelations,
};

export const ROOT_KINDS: Readonly<Record<RootKindName, RootKind>> = { apk: apkRoots, deb: debRoots };

const imageRoots = imageKind(RELATIONS);

export const kindOf = (root: Pick<RootRequest, 'kind' | 'owner'>): RootKind =>
  imageOfRoot(root) ? imageRoots : ROOT_KINDS[root.kind as RootKindName];

/** Chooses the packages of roots of any kinds. */
export async function chooseRoots(
  roots: readonly RootWithCandidates[],
  { repositories, lock }: RootSource,
): Promise<Map<RootRequest, Choice>> {
  const chosen = Array.from(
    groupBy(roots, ({ request }) => kindOf(request)),
    async ([kind, members]) => {
      const { locking } = kind;
      return lock && locking
        ? members.map((root) => [root.request, locking.choose(root, lock)] as const)
        : [...(await kind.choose(members, repositories))];
    },
  );
  return new Map((await Promise.all(chosen)).flat());
}

export async function unbreakableCycles(
  { published }: Plan,
  cycles: readonly BrokenCycle[],
  { repositories, lock }: RootSource,
): Promise<BrokenCycle[]> {
  const found = Array.from(groupBy(cycles, kindOf), async ([kind, members]) =>
    lock && kind.locking
      ? members.filter((cycle) => !lock.breaks(cycle))
      : kind.unbreakableAmong(members, published, repositories),
  );
  return (await Promise.all(found)).flat();
}
