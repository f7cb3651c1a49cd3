import type { PackageFormat } from '../../packaging/format';
import { familyOf } from '../../recipes/expand/package';
import type { Product } from '../product';
import { addShipped } from './shipping';

/** A repository with the targets, their subpackages and their runtime stages. Published ones are only listed. */
export function repositoryOf(format: PackageFormat): Product {
  return {
    name: format.name,
    scopes: ['package', 'tree'],
    format,
    skipsPublished: true,
    needs(targets, walker, diagnostics) {
      const named = targets.flatMap((pkg) => [pkg, ...pkg.subpackages]);
      const shipped = addShipped(named, (pkg) => format.check(pkg, diagnostics), walker, diagnostics);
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
    graph: (plan, stages) =>
      format.repository(
        plan,
        plan.packaged.map((pkg) => stages().pack(pkg, format)),
        stages(),
      ),
  };
}
