import { built } from '../../compiler/follow-ups';
import type { CompileOptions } from '../../compiler/options';
import type { CompiledStages } from '../../compiler/stages';
import { groupBy } from '../../lib/io/groups';
import { checkClaims, checkIn } from '../../packaging/checks';
import { folderOfMember } from '../../packaging/contract/specs';
import type { PackageFormat, Packed } from '../../packaging/format';
import { indexStep } from '../../packaging/index-steps';
import { newPackages, signsWith } from '../../packaging/repository';
import { recipesIn, surveyPublished } from '../../packaging/survey';
import { familyOf, mainOf, type Package } from '../../recipes/expand/package';
import { type Plan, rootRequestsOf } from '../../recipes/plan/plan';
import { isShipped } from '../../recipes/plan/shipped';
import type { Product } from '../product';
import { addShipped, checkRuntimeShipped } from './shipping';

/**
 * Lists the groups of packages that can be packed in one step, which are those of one recipe. A package that may be
 * installed in a build root is in no group. Its siblings may depend on the package that is built in that root, and a
 * shared step would then make a cycle.
 */
function groupsToPack(plan: Plan, { packsApart }: CompileOptions): Package[][] {
  const inRoots = new Set(rootRequestsOf(plan).flatMap(({ candidates }) => candidates));
  const free = packsApart ? [] : plan.packaged.filter((pkg) => !inRoots.has(pkg));
  return [...groupBy(free, mainOf).values()].filter((members) => members.length > 1);
}

export function packAll(plan: Plan, format: PackageFormat, compiled: CompiledStages): Packed[] {
  const together = new Map<Package, Packed>();
  for (const members of groupsToPack(plan, compiled.options)) {
    const step = format.packTogether?.(members, compiled);
    // The follow-ups of the shared step are attached only to the first package.
    if (step)
      for (const [index, pkg] of members.entries())
        together.set(pkg, { ...(index === 0 ? step : built(step.state)), folder: folderOfMember(pkg.name) });
  }
  return plan.packaged.map((pkg) => together.get(pkg) ?? compiled.pack(pkg, format));
}

/**
 * Whether a repository depends on nothing but the packages of one recipe. One step can then pack and index them. Any other
 * index is written apart, so that a new signature or a newly published package does not make anything be packed again.
 */
function isOfOneRecipe(plan: Plan, options: CompileOptions): boolean {
  const hasOtherInputs = signsWith(plan, options) ?? plan.published ?? plan.survey?.history ?? options.earlierOutput;
  return !hasOtherInputs && groupsToPack(plan, options)[0]?.length === plan.packaged.length;
}

/**
 * The product for a repository of the targets, their subpackages and their runtime dependencies in the tree. Published
 * packages are only listed in the index.
 */
export function repositoryOf(format: PackageFormat): Product {
  return {
    name: format.name,
    scopes: ['package', 'tree'],
    format,
    skipsPublished: true,
    takesAllDistributions: ['package', 'tree'],
    needs(targets, walker, diagnostics) {
      checkClaims(format, walker.catalogs.distributions, diagnostics);
      const named = targets.flatMap((pkg) => [
        pkg,
        ...pkg.subpackages.filter((part) => isShipped(part) || !isShipped(pkg)),
      ]);
      const shipped = addShipped(named, (pkg) => checkIn(format, pkg, diagnostics), walker, diagnostics);
      if (targets.every(isShipped)) checkRuntimeShipped(shipped, diagnostics);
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
    survey: async (plan, catalog, reader) => ({
      recipes: recipesIn(catalog, format),
      ...(await surveyPublished(format, plan, reader)),
    }),
    graph(plan, stages, options) {
      const whole = isOfOneRecipe(plan, options) && format.repositoryInOneStep?.(plan, stages());
      return whole
        ? { ...whole, isConcluded: true }
        : newPackages(format, plan, packAll(plan, format, stages()), stages());
    },
    conclude: (platforms, options) => indexStep(format, platforms, options),
  };
}
