import { built } from '../compiler/follow-ups';
import { finalCopy } from '../compiler/package';
import type { Packager } from '../compiler/stages';
import type { State } from '../llb/state';
import type { Package } from '../recipes/expand/package';
import { packagingStep } from './step';

export const split: Packager['split'] = (whole, context) => {
  const { pkg, progress, options } = context;
  const claimants = pkg.subpackages.filter(({ claims }) => claims.length > 0);
  if (claimants.length === 0) return built(new Map([[pkg, whole]]));

  const at = pkg.recipe.given.get('subpackages') ?? pkg.at;
  const { written, out, spec } = packagingStep(
    'split',
    (mount) => ({
      main: mount.write(whole),
      hasLib64: pkg.rootKind === 'rpm' || undefined,
      subpackages: claimants.map(({ name, claims }) => ({
        name,
        root: mount.write(whole),
        claims: claims.map(({ value }) => value),
      })),
    }),
    progress.work('split', claimants.map(({ name }) => name).join(', '), at),
    context,
  );
  const roots = [spec.main, ...spec.subpackages.map(({ root }) => root)];
  const shares = [pkg, ...claimants].map((member, index): [Package, State] => [
    member,
    finalCopy(written(roots[index] ?? ''), '/', '/', options, progress.plumbing('split', member.name, member.at)),
  ]);
  const places = claimants.flatMap(({ claims }) => claims.map((claim) => claim.at));
  return built(new Map(shares), [{ packagingWarnings: [{ state: out, places }] }]);
};
