import { refuse } from '../lib/diagnostics/diagnostics';
import { groupBy } from '../lib/io/groups';
import type { FormatName, RootKindName } from '../recipes/format/format-names';
import { type BrokenCycle, imageOfRoot, type RootIdentity, type RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import { withdrawalFinder } from '../recipes/plan/withdrawn';
import { apkRelations, apkRoots } from './apk/kind';
import { type Choice, isUnmet, type RootWithCandidates } from './choice';
import { debRelations, debRoots } from './deb/kind';
import { imageKind } from './image/kind';
import type { RootKind, RootSource } from './kind';
import { repositoryFilesOf } from './locations';
import type { LockedPlatform } from './lock/locked';
import type { Relations } from './relations';
import { rpmRelations } from './rpm/relations';

export const RELATIONS: Readonly<Record<FormatName, Relations>> = {
  apk: apkRelations,
  deb: debRelations,
  rpm: rpmRelations,
};

export const ROOT_KINDS: Readonly<Record<RootKindName, RootKind>> = { apk: apkRoots, deb: debRoots };

const imageRoots = imageKind(RELATIONS);

export const kindOf = (root: RootIdentity): RootKind =>
  imageOfRoot(root) ? imageRoots : ROOT_KINDS[root.kind as RootKindName];

/** Returns a choice that was made from the lock file. It throws if the choice has a withdrawn release. */
function unlessWithdrawn({ owner, kind }: RootRequest, choice: Choice, lock: LockedPlatform): Choice {
  if (isUnmet(choice) || owner.distribution.withdrawn.length === 0) return choice;
  const withdrawalOf = withdrawalFinder(owner.distribution, kind);
  for (const file of repositoryFilesOf([choice.packages])) {
    const withdrawal = withdrawalOf(file);
    const message = `${lock.path} has ${file.entry.name} ${file.entry.version}, which is withdrawn${lock.advice}`;
    if (withdrawal) refuse('StaleLock', message, withdrawal.at);
  }
  return choice;
}

/** Says which part of a cross build lacks a package. The same name may be in `install` and `sysroot`, and the compiler is in neither. */
function namingCrossPart({ owner, purpose, platform }: RootRequest, choice: Choice): Choice {
  if (!isUnmet(choice)) return choice;
  if (purpose === 'sysroot') return { ...choice, message: `the sysroot for ${platform.id} ${choice.message}` };
  if (!owner.cross?.install.some((one) => one === choice.request)) return choice;
  // A package with a similar name is the compiler of another architecture.
  const cause = choice.message.replace(/; did you mean .*/, '');
  return { ...choice, message: `the cross compiler for ${owner.platforms.target.id} is missing: ${cause}` };
}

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
        ? members.map(
            (root) => [root.request, unlessWithdrawn(root.request, locking.choose(root, lock), lock)] as const,
          )
        : [...(await kind.choose(members, repositories))];
    },
  );
  return new Map(
    (await Promise.all(chosen)).flat().map(([request, choice]) => [request, namingCrossPart(request, choice)]),
  );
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
