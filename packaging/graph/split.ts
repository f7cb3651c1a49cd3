import type { State } from '../../llb/state';
import type { Package } from '../../recipes/expand/package';
import type { PackageContext } from '../../compiler/package-context';
import { finalCopy } from '../../compiler/package';
import { PackagingStep } from './step';

/** Each package's share of a finalized result. */
export function split(whole: State, context: PackageContext): Map<Package, State> {
  const { pkg, progress, options, packagingWarnings } = context;
  const claimants = pkg.subpackages.filter(({ claims }) => claims.length > 0);
  if (claimants.length === 0) return new Map([[pkg, whole]]);
  const step = new PackagingStep(context);
  const roots = new Map([pkg, ...claimants].map((member) => [member, step.write(whole)]));
  const subpackages = claimants.map((claimant) => ({
    name: claimant.name,
    root: roots.get(claimant) ?? '',
    claims: claimant.claims.map(({ value }) => value),
  }));
  const at = pkg.recipe.given.get('subpackages') ?? pkg.at;
  const { written, out } = step.run(
    'split',
    { main: roots.get(pkg) ?? '', subpackages },
    progress.work('split', claimants.map(({ name }) => name).join(', '), at),
  );
  packagingWarnings.push({ state: out, places: claimants.flatMap(({ claims }) => claims.map((claim) => claim.at)) });
  const share = (member: Package, root: string): State =>
    finalCopy(written(root), '/', '/', options, progress.plumbing('split', member.name, member.at));
  return new Map(Array.from(roots, ([member, root]) => [member, share(member, root)]));
}
