import { built } from '../../compiler/follow-ups';
import type { CompiledStages } from '../../compiler/stages';
import { checkClaims, checkIn } from '../../packaging/checks';
import { folderOfMember } from '../../packaging/contract/specs';
import type { PackageFormat, Packed } from '../../packaging/format';
import { familyOf, mainOf, type Package } from '../../recipes/expand/package';
import { type Plan, rootRequestsOf } from '../../recipes/plan/plan';
import type { Product } from '../product';
import { addShipped } from './shipping';

/**
 * Packs the packages of a repository, those of one build in one step. A package that may go into a root is packed on
 * its own, because the others of its build may depend on the package that has that root.
 */
export function packAll(plan: Plan, format: PackageFormat, compiled: CompiledStages): Packed[] {
  const inRoots = new Set(rootRequestsOf(plan).flatMap(({ candidates }) => candidates));
  const builds = new Map<Package, Package[]>();
  for (const pkg of compiled.options.packsApart ? [] : plan.packaged)
    if (!inRoots.has(pkg)) builds.set(mainOf(pkg), [...(builds.get(mainOf(pkg)) ?? []), pkg]);
  const together = new Map<Package, Packed>();
  for (const members of builds.values()) {
    const step = members.length > 1 && format.packTogether?.(members, compiled);
    // The first package carries the step's follow-ups for all.
    if (step)
      for (const [index, pkg] of members.entries())
        together.set(pkg, { ...(index === 0 ? step : built(step.state)), folder: folderOfMember(pkg.name) });
  }
  return plan.packaged.map((pkg) => together.get(pkg) ?? compiled.pack(pkg, format));
}

/** A repository with the targets, their subpackages and their runtime stages. Published ones are only listed. */
export function repositoryOf(format: PackageFormat): Product {
  return {
    name: format.name,
    scopes: ['package', 'tree'],
    format,
    skipsPublished: true,
    takesAllDistributions: ['package', 'tree'],
    needs(targets, walker, diagnostics) {
      checkClaims(format, walker.catalogs.distributions, diagnostics);
      const named = targets.flatMap((pkg) => [pkg, ...pkg.subpackages]);
      const shipped = addShipped(named, (pkg) => checkIn(format, pkg, diagnostics), walker, diagnostics);
      const packaged = shipped.filter((pkg) => !walker.isPublished(pkg) && !walker.published?.rebuilt?.has(pkg.name));
      for (const pkg of packaged) {
        const other = familyOf(pkg).find((member) => walker.isPublished(member));
        if (other)
          diagnostics.warn(
            'Published',
            `${pkg.name} is new, and ${other.name} of the same build stays as it is published; raise the release to renew both`,
            pkg.at,
          );
      }
      return { packaged };
    },
    graph: (plan, stages) => format.repository(plan, packAll(plan, format, stages()), stages()),
  };
}
