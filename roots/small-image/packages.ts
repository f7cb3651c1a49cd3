// Chooses the packages of NAME/image among those of its root, and groups them into layers.
import type { Entry } from '../../lib/apk/entry';
import { nameIn } from '../../lib/apk/listing';
import type { DebEntry } from '../../lib/deb/packages';
import { groupBy } from '../../lib/io/groups';
import { once } from '../../lib/io/once';
import { wholeFamilyOf } from '../../recipes/expand/package';
import { imagePackagesOf, SHELL_FOR_SCRIPTS } from '../../recipes/plan/image-requests';
import type { RootPackage, RootRequest } from '../../recipes/plan/input';
import { RELATIONS } from '../kinds';

const words = (text: string): string[] => text.trim().split(/\s+/);

/**
 * Other packages depend on these for their install scripts or their init scripts, and a container runs neither. One of
 * them goes into an image if the recipe names it, or if a program needs one of its files.
 */
const INSTALLATION_TOOLS: Partial<Record<string, readonly string[]>> = {
  deb: words(`
    adduser base-files base-passwd cdebconf cron debconf debianutils dpkg hostname init-system-helpers install-info libc-bin
    libcap2-bin login logrotate lsb-base mount passwd runit-helper sensible-utils systemd systemd-standalone-sysusers
    systemd-standalone-tmpfiles sysvinit-utils tar ucf usr-is-merged usrmerge util-linux`),
  apk: words('apk-tools busybox busybox-binsh shadow'),
};

/** For some Debian packages, the dependencies that only their install scripts use. Those stay out of an image too. */
const TOOLS_OF_PACKAGES: Partial<Record<string, readonly string[]>> = {
  'ca-certificates': ['openssl'],
  nginx: ['iproute2'],
  'ssl-cert': ['openssl'],
};

const MIB = 1024 * 1024;
/** The source packages that get a layer of their own are the largest few of at least this installed size. */
const [SMALLEST_LAYER, MOST_LAYERS] = [MIB, 10];

export interface ImagePackages {
  /** The packages of the image. */
  readonly kept: readonly RootPackage[];
  /**
   * The late packages are installed after all others, and go into the top layer. They are those of the image's own
   * recipe, and those that depend on them.
   */
  readonly late: readonly RootPackage[];
  /** The kept packages of the lower layers, layer by layer. */
  readonly groups: readonly (readonly RootPackage[])[];
}

function closureOf(
  first: Iterable<RootPackage>,
  next: (item: RootPackage) => readonly RootPackage[],
): Set<RootPackage> {
  const closure = new Set(first);
  // Packages are added to the set during the loop, which then visits them too.
  for (const item of closure) for (const other of next(item)) closure.add(other);
  return closure;
}

/**
 * Groups packages by their source package. A large group is a layer of its own, so that it has the same bytes in every
 * image that has it. The layers of libraries come before those of their users.
 */
function groupsOf(
  packages: readonly RootPackage[],
  needs: (item: RootPackage) => readonly RootPackage[],
  { kind }: RootRequest,
): RootPackage[][] {
  // The lock file has no origin of an APK, and a locked tree must give the same layers as an unlocked one.
  const sourceOf = ({ entry }: RootPackage): string => (kind === 'deb' && entry.origin) || entry.name;
  const sizeOf = (group: readonly RootPackage[]): number =>
    group.reduce((sum, { entry }) => sum + (entry.installedSize ?? 0), 0);
  const byName = packages.toSorted((a, b) => (a.entry.name < b.entry.name ? -1 : 1));
  const large = [...groupBy(byName, sourceOf).values()]
    .filter((group) => sizeOf(group) >= SMALLEST_LAYER)
    .sort((a, b) => sizeOf(b) - sizeOf(a))
    .slice(0, MOST_LAYERS)
    .sort((a, b) => closureOf(a, needs).size - closureOf(b, needs).size || sizeOf(b) - sizeOf(a));
  const rest = byName.filter((item) => !large.some((group) => group.includes(item)));
  return [...large, rest].filter(({ length }) => length > 0);
}

export function imagePackagesAmong(packages: readonly RootPackage[], request: RootRequest): ImagePackages {
  const { kind, owner, world } = request;
  /** For each dependency, the packages that meet it. A package of the very name comes first. */
  const suppliersOf = (depends: readonly string[]): RootPackage[][] =>
    RELATIONS[kind]
      .needsOf({ depends }, request)
      .map(({ name, isMetBy }) =>
        packages
          .filter(({ entry }) => isMetBy(entry))
          .sort((a, b) => Number(b.entry.name === name) - Number(a.entry.name === name)),
      );
  const allSuppliersOf = once(({ entry }: RootPackage) =>
    suppliersOf([...((entry as DebEntry).preDepends ?? []), ...entry.depends]),
  );
  const without = owner.recipe.image?.without.map(({ value }) => value) ?? [];
  const runtimeNeeds = (item: RootPackage): RootPackage[] => {
    const tools = [
      ...(INSTALLATION_TOOLS[kind] ?? []),
      ...((kind === 'deb' && TOOLS_OF_PACKAGES[item.entry.name]) || []),
    ];
    return allSuppliersOf(item).flatMap(([first]) =>
      first && ![...tools, ...without].includes(first.entry.name) ? first : [],
    );
  };

  const named = [
    ...imagePackagesOf(owner, kind),
    ...owner.dependencies.flatMap(({ runtime, name }) => (runtime ? name : [])),
  ];
  const requests = world
    .map(({ value }) => value.replace(kind === 'deb' ? /\/[\w.-]+/g : /@[\w.-]+/, ''))
    .filter(
      (text) => kind === 'deb' || text !== SHELL_FOR_SCRIPTS || named.some(({ value }) => nameIn(value) === text),
    );
  const kept = closureOf(
    suppliersOf(requests).flatMap(([first]) => first ?? []),
    runtimeNeeds,
  );
  // apk installs a package unasked if the root has all packages of its `install_if`.
  for (const item of packages) {
    const conditions = suppliersOf((item.entry as Entry).installIf ?? []);
    if (
      conditions.length > 0 &&
      !without.includes(item.entry.name) &&
      conditions.every((all) => all.some((one) => kept.has(one)))
    )
      for (const added of closureOf([item], runtimeNeeds)) kept.add(added);
  }

  const family = wholeFamilyOf(owner).map(({ name }) => name);
  const own = packages.filter(({ entry }) => family.includes(entry.name));
  const late = closureOf(own, (item) =>
    packages.filter((other) => allSuppliersOf(other).some((all) => all.includes(item))),
  );
  // A package cannot be installed last if it is essential on Debian, or if it is the shell that runs the scripts of
  // APKs. The root is then installed in one go.
  if ([...late].some(({ entry }) => entry.isEssential || (kind === 'apk' && entry.name === SHELL_FOR_SCRIPTS)))
    late.clear();
  return {
    kept: packages.filter((item) => kept.has(item)),
    late: packages.filter((item) => late.has(item)),
    groups: groupsOf(
      [...kept].filter((item) => !late.has(item)),
      runtimeNeeds,
      request,
    ),
  };
}
