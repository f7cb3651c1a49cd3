// Completes the choice of a root's packages without building anything, as a command or a target such as the SBOM must.
import type { PackageEntry } from '../lib/resolver/entry';
import { mainOf, type Package, wholeFamilyOf } from '../recipes/expand/package';
import type { RootRequest } from '../recipes/plan/input';
import type { Plan } from '../recipes/plan/plan';
import type { RootSource } from './kind';
import { type Choice, isUnmet, type RootWithCandidates } from './choice';
import { completeRoot, type Scanner, scannedNeedOf } from './complete';
import { allBeforeNewPlan, type Discoveries } from './discoveries';
import { chooseRoots, RELATIONS } from './kinds';
import { likelyProviders } from './likely-providers';
import type { KnownScans } from './lock/locked';
import { scanIn, scanKey, withScan } from './lock/scans';
import type { LockedScan } from './lock/schema';
import { asDeclared } from './candidates';

/**
 * A Scanner that builds nothing, and takes a package's relations from a recorded scan. Without a recorded scan, the
 * package is assumed to have the scanned relations of its older release.
 */
function assumingScanner(plan: Plan, scans: KnownScans): Scanner {
  const recorded = (pkg: Package, { kind }: RootRequest): LockedScan | undefined =>
    scanIn(scans, kind, scanKey(pkg, plan.platforms.target));
  const entryOf = (pkg: Package, request: RootRequest, older?: PackageEntry): PackageEntry => {
    const { declaredEntry, isFoundByScan } = RELATIONS[request.kind];
    const likeOlder = {
      depends: older?.depends.filter(isFoundByScan) ?? [],
      provides: older?.provides.filter(isFoundByScan) ?? [],
    };
    return withScan(declaredEntry(pkg), recorded(pkg, request) ?? likeOlder);
  };
  const inputsOf = new Map(plan.stages.map(({ pkg, inputs }) => [pkg, inputs]));
  return {
    entryOf: (...args) => Promise.resolve(entryOf(...args)),
    neighboursOf(pkg, request) {
      const roots = inputsOf.get(mainOf(pkg))?.flatMap(({ root }) => (root?.kind === request.kind ? root : [])) ?? [];
      const builtBefore = roots.flatMap(({ candidates }) => candidates).filter((candidate) => inputsOf.has(candidate));
      return [...new Set([pkg, ...builtBefore].flatMap(wholeFamilyOf))].filter((other) => recorded(other, request));
    },
    providerOf(need, request) {
      const [wanted] = RELATIONS[request.kind].needsOf({ depends: [need] }, request);
      return Object.keys(scans[request.kind] ?? {})
        .flatMap((key) => plan.treeSupplyOf(request).packageNamed(key.replace(/ .*/, '')) ?? [])
        .find((pkg) => wanted?.isMetBy(entryOf(pkg, request)));
    },
  };
}

/**
 * Returns a function that chooses the packages of one root. Calls in the same turn of the event loop are batched, so
 * that the indexes are read once.
 */
function choosingTogether(source: RootSource): (root: RootWithCandidates) => Promise<Choice> {
  let batch: { roots: RootWithCandidates[]; choices: Promise<Map<RootRequest, Choice>> } | undefined;
  return async (root) => {
    if (!batch) {
      const roots: RootWithCandidates[] = [];
      const choices = new Promise((resolve) => setImmediate(resolve)).then(() => {
        batch = undefined;
        return chooseRoots(roots, source);
      });
      batch = { roots, choices };
    }
    batch.roots.push(root);
    return (await batch.choices).get(root.request) as Choice;
  };
}

/** Chooses the packages of roots. It throws PlanOutgrown if one needs a package that the plan lacks. */
export async function chooseWithoutBuilding(
  plan: Plan,
  requests: readonly RootRequest[],
  source: RootSource,
  discoveries: Discoveries,
  scans: KnownScans,
  firstChoices?: ReadonlyMap<RootRequest, Choice>,
): Promise<Map<RootRequest, Choice>> {
  const first = firstChoices ?? (await chooseRoots(requests.map(asDeclared), source));
  const completion = {
    plan,
    discoveries,
    scanner: assumingScanner(plan, scans),
    choose: choosingTogether(source),
  };
  const complete = async (request: RootRequest): Promise<[RootRequest, Choice]> => [
    request,
    await completeRoot(request, first.get(request) as Choice, completion),
  ];
  return new Map(await allBeforeNewPlan(requests.map(complete)));
}

/** Whether an unresolved root might be resolved after packages of the tree are built and scanned. */
export function needsBuilds(plan: Plan, request: RootRequest, choice: Choice, { lock }: RootSource): boolean {
  const need = isUnmet(choice) ? scannedNeedOf(choice, request) : undefined;
  if (!need) return false;
  const hasUnscannedCandidates = asDeclared(request).candidates.some((candidate) => 'pkg' in candidate);
  return hasUnscannedCandidates || likelyProviders(plan, request, need, lock).length > 0;
}
