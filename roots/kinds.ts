import { ROOT_KIND_NAMES, type RootKindName } from '../recipes/format/dependency';
import { apkRoots } from './apk/kind';
import { debRoots } from './deb/kind';
import type { RootKind } from './kind';

export const ROOT_KINDS: Readonly<Record<RootKindName, RootKind>> = { apk: apkRoots, deb: debRoots };

/** Chooses the packages of roots of any kinds. */
export const chooseRoots: RootKind['choose'] = async (plan, roots, ...rest) => {
  const chosen = ROOT_KIND_NAMES.map((kind) =>
    ROOT_KINDS[kind].choose(
      plan,
      roots.filter(({ request }) => request.kind === kind),
      ...rest,
    ),
  );
  return new Map((await Promise.all(chosen)).flatMap((ofKind) => [...ofKind]));
};

export const unbreakableCycles: RootKind['unbreakableAmong'] = async (plan, cycles, source) => {
  const found = ROOT_KIND_NAMES.map((kind) =>
    ROOT_KINDS[kind].unbreakableAmong(
      plan,
      cycles.filter((cycle) => cycle.kind === kind),
      source,
    ),
  );
  return (await Promise.all(found)).flat();
};
