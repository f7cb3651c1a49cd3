import type { Catalogs } from '../catalog';
import type { Package } from '../expand/package';
import { buildsFor } from './buildable';
import { Diagnostics } from '../../diagnostics/diagnostics';
import { type PlannedStage, prepareStages } from './prepare';
import type { Platforms } from '../format/platform';
import { Resolver } from './resolve';
import { parseTarget } from '../format/target';
import { isCausedByNoValue } from '../format/no-value';

export interface Inspection {
  readonly stages: readonly PlannedStage[];
  readonly diagnostics: Diagnostics;
}

/** Checks a whole tree, or what one target needs of it, without building. Faults are reported, not thrown. */
export async function inspectTree(
  catalogs: Catalogs,
  platforms: Platforms,
  target: string | undefined,
): Promise<Inspection> {
  const found = new Diagnostics();
  const resolver = new Resolver(catalogs, found);
  const catalog = catalogs.for(platforms);
  const buildable = (): Package[] => catalog.all().filter((pkg) => found.attempt(() => buildsFor(pkg)));
  for (const name of target ? [parseTarget(target, catalog).name] : buildable().map((pkg) => pkg.name)) {
    const pkg = resolver.find('target', name, platforms);
    if (!pkg) continue;
    resolver.add(pkg);
    if (pkg.parent) resolver.addRuntime(pkg);
  }
  const stages = await prepareStages(catalogs, [...resolver.stages.values()], found);
  const diagnostics = new Diagnostics();
  diagnostics.add([...catalogs.errors(), ...catalog.diagnostics.warnings, ...found.warnings]);
  // A value with an undefined variable has its warning, and is fine in a build that passes the argument.
  diagnostics.add(found.errors.filter((error) => !isCausedByNoValue(error)));
  return { stages, diagnostics };
}
