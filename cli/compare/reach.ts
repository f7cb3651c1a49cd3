// Narrows the comparison of two revisions to the packages that a change can reach. In a tree of thousands of melange
// files, the others then need no plan and no graph.
import { createHash } from 'node:crypto';
import { nameIn } from '../../lib/apk/listing';
import { Diagnostics } from '../../lib/diagnostics/diagnostics';
import { StageWalker } from '../../planner/stages';
import { mainOf, type Package } from '../../recipes/expand/package';
import { native, type Platforms } from '../../recipes/format/platform';
import { declaredEntry } from '../../roots/apk/suppliers';
import type { Workspace } from '../workspace';
import { type ComparedFile, type Edits, editsBetween } from './edits';

/** The packages whose graphs may differ between two revisions. The set may be too large, but is never too small. */
export interface Reach {
  readonly names: ReadonlySet<string>;
  /** Whether a cycle may run through packages both inside and outside of the set. */
  readonly splitsCycles: boolean;
}

type Supplied = ComparedFile['packages'][number];

/** Whether a file's build differs, given the paths of the files whose builds are known to differ. */
type IsRebuilt = (file: ComparedFile, rebuilt: ReadonlySet<string>) => boolean;

/** Up to this many packages are compared in less time than the planner takes to find the cycles of a large tree. */
const MOST_WITHOUT_CYCLES = 1500;

const pathOf = ({ at }: Package): string => at.origin.file.path;

/** Returns a function that finds the items which ask for a name. */
function byNeed<Item>(
  items: readonly Item[],
  needsOf: (item: Item) => readonly string[] | undefined,
): (name: string) => Item[] {
  const index = new Map<string, Item[]>();
  for (const item of items)
    for (const name of new Set(needsOf(item)?.map(nameIn)))
      (index.get(name) ?? index.set(name, []).get(name))?.push(item);
  return (name) => index.get(name) ?? [];
}

/** Follows the edits through the names that files ask for, and gives the names of all packages that they reach. */
function follow({ files, earlierPackages }: Edits, ownPackages: readonly Package[], isRebuilt: IsRebuilt): Set<string> {
  const members = files.flatMap((file) =>
    file.packages.map((pkg) => ({
      file,
      pkg,
      needs: file.needs?.runtime.filter(({ name }) => name === pkg.name).flatMap(({ needs }) => needs),
    })),
  );
  const builders = byNeed(files, ({ needs }) => needs?.packages);
  const testers = byNeed(files, ({ needs }) => needs?.testPackages);
  const runners = byNeed(members, ({ needs }) => needs);

  const [reached, suspects] = [new Set<ComparedFile>(), new Set<ComparedFile>()];
  // A request for one of these names may bring a changed package into a root.
  const touchedNames = new Set<string>();
  const touch = (packages: readonly Supplied[]): void => {
    const pending = new Set(packages);
    // Packages are added to the set during the loop, which then visits them too.
    for (const { name: own, provides } of pending) {
      for (const name of [own, ...provides.map(nameIn)].filter((one) => !touchedNames.has(one))) {
        touchedNames.add(name);
        for (const file of builders(name)) suspects.add(file);
        for (const file of [...testers(name), ...runners(name).map(({ file }) => file)]) reached.add(file);
        for (const { pkg } of runners(name)) pending.add(pkg);
      }
    }
  };

  // A pkg.yaml can depend on any file through its templates, so it always counts as edited.
  const edited = [
    ...earlierPackages,
    ...ownPackages.map(declaredEntry),
    ...files.flatMap((file) => (file.isEdited ? file.packages : [])),
  ];
  touch(edited);
  const rebuilt = new Set(ownPackages.map(pathOf));
  // Of two files that have one name, an edit to either can decide which one is built.
  const editedNames = new Set(edited.map(({ name }) => name));
  let wave = files.filter(({ isEdited, packages }) => isEdited || packages.some(({ name }) => editedNames.has(name)));
  do {
    for (const file of wave) {
      rebuilt.add(file.path);
      reached.add(file);
      touch(file.packages);
    }
    wave = [...suspects].filter((file) => !rebuilt.has(file.path) && isRebuilt(file, rebuilt));
  } while (wave.length > 0);
  return new Set([...[...reached].flatMap(({ packages }) => packages), ...ownPackages].map(({ name }) => name));
}

/**
 * Gives the files whose packages go into a file's build root. The signature also covers the build's cycle, because a
 * cycle that opens or closes changes the roots of all its builds.
 */
type SuppliersOf = (file: ComparedFile) => { readonly paths: readonly string[]; readonly signature: string };

function suppliersIn({ catalogs }: Workspace, pairs: readonly Platforms[]): SuppliersOf {
  const walker = new StageWalker(catalogs, new Diagnostics());
  const known = new Map<ComparedFile, ReturnType<SuppliersOf>>();
  const find: SuppliersOf = ({ packages }) => {
    const members = pairs.flatMap((pair) => packages.flatMap(({ name }) => catalogs.for(pair).get(name) ?? []));
    const builds = [...new Set(members.map(mainOf))];
    const offers = builds.map((main) => walker.buildRootOf(main).flatMap(({ root }) => root?.offers ?? []));
    const cycles = builds.map((main) => walker.roots.cycleOf(main).map(pathOf).sort());
    const text = JSON.stringify([offers.map((all) => all.map(({ name }) => name)), cycles]);
    return {
      paths: [...new Set(offers.flat().map(pathOf))],
      signature: createHash('sha256').update(text).digest('hex'),
    };
  };
  return (file) => known.get(file) ?? (known.set(file, find(file)).get(file) as ReturnType<SuppliersOf>);
}

/** Asks the planner which packages of the tree each build takes. A build in a cycle takes the repositories' instead. */
function rebuildsByPlanner(workspaces: readonly Workspace[], pairs: readonly Platforms[]): IsRebuilt {
  const [suppliersThen, suppliersToday] = workspaces.map((one) => suppliersIn(one, pairs)) as [
    SuppliersOf,
    SuppliersOf,
  ];
  return (file, rebuilt) => {
    const [then, today] = [suppliersThen(file), suppliersToday(file)];
    return then.signature !== today.signature || [...then.paths, ...today.paths].some((path) => rebuilt.has(path));
  };
}

/** Finds the reach of the changes between two revisions. It is undefined if any package may differ. */
export function reachOfChanges(
  before: Workspace,
  now: Workspace,
  pairs: readonly Platforms[],
  mostWithoutCycles = MOST_WITHOUT_CYCLES,
): Reach | undefined {
  const platforms = [
    ...new Map(pairs.flatMap(({ build, target }) => [build, target]).map((one) => [one.id, one])).values(),
  ];
  const edits = editsBetween(before, now, platforms);
  if (!edits) return undefined;
  const allPairs = [...platforms.map(native), ...pairs.filter(({ build, target }) => build.id !== target.id)];
  const ownPackages = [before, now].flatMap(({ catalogs }) =>
    allPairs.flatMap((pair) => [...catalogs.for(pair).ownPackages.values()]),
  );
  const byNames = follow(edits, ownPackages, () => true);
  return byNames.size <= mostWithoutCycles
    ? { names: byNames, splitsCycles: false }
    : { names: follow(edits, ownPackages, rebuildsByPlanner([before, now], allPairs)), splitsCycles: true };
}
