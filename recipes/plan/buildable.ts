// Checks of recipe values that apply only to the packages that are built. They cannot run at load time, because a value
// often contains a build argument that is given only for some targets.
import { quoted, type Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { Place } from '../../lib/diagnostics/place';
import { FORMAT_RULES } from '../package-formats';
import { formatNamed } from '../format/format-names';
import { isGitAddress, isHttpAddress } from '../format/source';
import { normalizeReference } from '../format/image-reference';
import { isFor, takesRootOf } from '../expand/on-distribution';
import { allSteps, type Package } from '../expand/package';
import { parsePlatform } from '../format/platform';
import type { Input, Stage } from './input';
import { checkPurl, normalizeCpe } from '../format/identifiers';
import { NO_VALUE } from '../../lib/template/output';

const cause = (value: string): string => (value.includes(NO_VALUE) ? ': a variable in it is not defined' : '');

function isForPlatform({ recipe, platforms: { target } }: Package): boolean {
  const listed = recipe.platforms.map(({ value, at }) => parsePlatform(value, at));
  return (
    listed.length === 0 ||
    listed.some(
      ({ architecture, variant }) => architecture === target.architecture && (!variant || variant === target.variant),
    )
  );
}

export const buildsFor = (pkg: Package): boolean => isFor(pkg.recipe, pkg.distribution) && isForPlatform(pkg);

function checkDistribution(
  { name, at, recipe, distribution, rootKind }: Package,
  diagnostics: Diagnostics,
  neededAt: Place | undefined,
): void {
  if (!isFor(recipe, distribution)) {
    const listed = recipe.distributions.map(({ value }) => value).join(', ');
    const message = `${quoted(name)} does not build for ${distribution.name}, only for ${listed}`;
    const limit = recipe.given.get('distributions');
    diagnostics.error('UnknownDistribution', message, neededAt ?? limit, neededAt && limit && [limit]);
  } else if (!rootKind && takesRootOf(recipe, distribution)) {
    const message = `${distribution.name} has no root to build ${quoted(name)} in; give the distribution an "image", or the recipe a "variant"`;
    diagnostics.error('MissingKey', message, at, distribution.at && [distribution.at]);
  }
}

/** Checks a stage. `neededAt` is the place of a dependency on the stage, if another stage has one. */
export function checkForBuild(
  { pkg, inputs, verifyInputs = [] }: Stage,
  diagnostics: Diagnostics,
  neededAt?: Place,
): void {
  checkDistribution(pkg, diagnostics, neededAt);
  if (diagnostics.attempt(() => isForPlatform(pkg)) === false) {
    const listed = pkg.recipe.platforms.map(({ value }) => value).join(', ');
    diagnostics.error(
      'UnsupportedPlatform',
      `${quoted(pkg.name)} does not build for ${pkg.platforms.target.id}, only for ${listed}`,
      pkg.recipe.given.get('platforms'),
    );
  }
  checkInputs([...inputs, ...verifyInputs], diagnostics);
  for (const { sources, sbom, callers } of allSteps(pkg)) {
    for (const { kind, url, addresses } of sources) {
      for (const { value, at } of new Set([url, ...addresses])) {
        if (kind === 'git' ? isGitAddress(value) : isHttpAddress(value)) continue;
        diagnostics.error(
          'BadAddress',
          `${quoted(value)} is not ${kind === 'git' ? 'a git' : 'an HTTP or HTTPS'} address${cause(value)}`,
          { value, at },
          callers,
        );
      }
    }
    for (const cpe of sbom?.cpes ?? []) diagnostics.attempt(() => normalizeCpe(cpe));
    diagnostics.attempt(() => sbom?.purl && checkPurl(sbom.purl));
  }
}

export function checkInputs(inputs: readonly Input[], diagnostics: Diagnostics): void {
  for (const { root, dependency } of inputs) {
    const format = formatNamed(dependency.kind);
    if (format)
      for (const need of root?.world ?? [dependency.name]) FORMAT_RULES[format].checkRequest(need, diagnostics);
  }
  for (const { kind, name } of inputs.map((input) => input.dependency)) {
    if (kind !== 'image' || normalizeReference(name.value)) continue;
    diagnostics.error('BadImageReference', `${quoted(name.value)} is not an image reference${cause(name.value)}`, name);
  }
}
