// Decides which distributions a target is for, and joins their results and their faults.
import { asPart } from '../compiler/graph-parts';
import { overlay, shallow } from '../compiler/layers';
import type { CompileOptions } from '../compiler/options';
import { describe, type Diagnostic, Diagnostics, InputError, refuse } from '../lib/diagnostics/diagnostics';
import { groupBy } from '../lib/io/groups';
import { fitsOneMessage } from '../llb/definition';
import { file } from '../llb/file';
import { SCRATCH, type State } from '../llb/state';
import type { Catalogs } from '../recipes/catalog';
import { describeUnknownDistribution } from '../recipes/expand/on-distribution';
import type { Distribution } from '../recipes/format/distribution';
import type { Platforms } from '../recipes/format/platform';
import { buildsFor } from '../recipes/plan/buildable';
import { parseTarget, type Target } from './target';

/** The part of a target's work that is for one distribution. */
export interface TargetPart<Written = string | Target | undefined> {
  readonly catalogs: Catalogs;
  /** The target without the prefix that names a distribution. */
  readonly target: Written;
  /** The folder in which this part's files go, if the parts cannot share one. */
  readonly folder?: string;
}

/**
 * Throws an error for an unknown distribution. Errors in the Pkgfile are thrown instead if there are any, because an
 * invalid distribution is missing from the list.
 */
function refuseDistribution(catalogs: Catalogs, message: string): never {
  const diagnostics = new Diagnostics();
  diagnostics.add([...catalogs.tree.diagnostics, ...catalogs.errors()]);
  diagnostics.throwErrors();
  return refuse('UnknownDistribution', message, catalogs.tree.pkgfile?.given.get('distributions'));
}

export function distributionNamed(catalogs: Catalogs, name: string): Distribution {
  const named = catalogs.distributions.filter(({ format }) => format);
  const names = named.map((one) => one.name);
  return named[names.indexOf(name)] ?? refuseDistribution(catalogs, describeUnknownDistribution(name, names));
}

/**
 * Splits a distribution prefix off a target. If a package has the same name as the distribution, a target such as
 * `NAME/test` still refers to the package.
 */
export function withoutPrefix(
  catalogs: Catalogs,
  written: string,
  platforms: Platforms,
): { target: string; prefix?: Distribution } {
  const [, first = '', rest = ''] = /^([^/]+)\/(.+)$/s.exec(written) ?? [];
  if (!rest || !catalogs.distribution.format) return { target: written };
  const prefix = catalogs.distributions.find(({ name }) => name === first);
  const isKnownIn = (distribution: Distribution, target: string): boolean => {
    const catalog = catalogs.in(distribution).for(platforms);
    const { name, isWholeTree } = parseTarget(target, catalog);
    return isWholeTree || catalog.has(name);
  };
  if (prefix)
    return isKnownIn(prefix, written) && !isKnownIn(prefix, rest) ? { target: written } : { target: rest, prefix };
  const isMisspelt =
    parseTarget(written, new Set()).name.includes('/') &&
    !isKnownIn(catalogs.distribution, written) &&
    isKnownIn(catalogs.distribution, rest);
  return isMisspelt ? { target: rest, prefix: distributionNamed(catalogs, first) } : { target: written };
}

/** Whether a distribution has a package that the target asks for. */
function hasWork(catalogs: Catalogs, { name, isWholeTree }: Target, platforms: Platforms): boolean {
  const catalog = catalogs.for(platforms);
  const packages = isWholeTree ? [...catalog.ownPackages.values()] : [catalog.get(name) ?? []].flat();
  // A recipe that has an error must not be mistaken for a recipe that excludes the distribution.
  if (catalogs.errors().length > 0 || (isWholeTree && catalog.melange)) return true;
  return packages.some((pkg) => new Diagnostics().attempt(() => buildsFor(pkg)) ?? true);
}

/**
 * Splits a target into one part for each distribution that it is for. `only` is a distribution that was chosen by other
 * means than a prefix. Recipes are rendered only for the distributions that are looked at.
 */
export function partsOfTarget<Written extends string | Target | undefined>(
  catalogs: Catalogs,
  written: Written,
  platforms: Platforms,
  only?: Distribution,
): [TargetPart<Written>, ...TargetPart<Written>[]] {
  if (!catalogs.distribution.format) return [{ catalogs, target: written }];
  const split = typeof written === 'string' ? withoutPrefix(catalogs, written, platforms) : undefined;
  const [target, chosen] = [(split?.target ?? written) as Written, split?.prefix ?? only];
  if (only && chosen?.name !== only.name)
    refuse('BadOption', `the target is for ${chosen?.name}, and --distribution names ${only.name}`);
  const parsed = typeof target === 'object' ? target : parseTarget(target ?? '', new Set());
  const { format, takesAllDistributions } = parsed.product;
  const [first, ...others] = (chosen ? [chosen] : catalogs.distributions).filter(
    (one) => !format || one.format === format.name,
  );
  if (!first)
    refuseDistribution(
      catalogs,
      chosen
        ? `${chosen.name} has the format ${chosen.format}, and not ${format?.name}`
        : `no distribution has the format ${format?.name}`,
    );
  const partOf = (distribution: Distribution): TargetPart<Written> => ({
    catalogs: catalogs.in(distribution),
    target,
    folder: format && !chosen ? distribution.folder : undefined,
  });
  const isWanted = (distribution: Distribution): boolean => hasWork(catalogs.in(distribution), parsed, platforms);
  const takesAll = takesAllDistributions?.includes(parsed.isWholeTree ? 'tree' : 'package');
  const all = [first, ...others];
  const [head = first, ...rest] =
    others.length === 0 ? [] : takesAll ? all.filter(isWanted) : [all.find(isWanted) ?? first];
  return [partOf(head), ...rest.map(partOf)];
}

/**
 * Splits a distribution's share of a target into one for each package format, if the target's product is made
 * separately for each format, as `installable` is.
 */
export function partsByFormat<Part extends TargetPart>(
  part: Part,
  platforms: Platforms,
): (Omit<Part, 'target'> & TargetPart)[] {
  const { catalogs, target: written = '' } = part;
  const target = typeof written === 'object' ? written : parseTarget(written, catalogs.for(platforms));
  const variants = target.product.variantsFor?.(catalogs.distribution);
  return variants?.map((product) => ({ ...part, target: { ...target, product } })) ?? [part];
}

/** Merges the results of a target's parts into one output. A single result without a folder is returned unchanged. */
export function joinResults(
  results: readonly { readonly state: State; readonly folder?: string }[],
  options: CompileOptions,
): State {
  const meta = { name: '[internal] join the distributions', group: '[internal] join the distributions' };
  const copied = (state: State, folder = ''): State =>
    file(SCRATCH, [{ copy: state, from: '/', to: `/${folder}` }], meta);
  const joined = (states: readonly State[]): State => shallow(overlay(states, options, meta), meta);
  const [only, second] = results;
  if (!second && !only?.folder) return only?.state ?? SCRATCH;
  const whole = joined(results.map(({ state, folder }) => (folder ? copied(state, folder) : state)));
  if (fitsOneMessage(whole)) return whole;
  return joined(
    results.map(({ state, folder }, index) =>
      copied(state && asPart(state, options, `distribution ${index + 1}`), folder),
    ),
  );
}

/**
 * Merges the diagnostics of several distributions, without duplicates. A diagnostic that applies to only some
 * distributions gets their names in its message.
 */
export function joinFindings(found: readonly (readonly [Distribution, readonly Diagnostic[]])[]): Diagnostic[] {
  const count = new Set(found.map(([{ name }]) => name)).size;
  const all = found.flatMap(([{ name }, diagnostics]) => diagnostics.map((diagnostic) => ({ name, diagnostic })));
  return Array.from(groupBy(all, ({ diagnostic }) => describe(diagnostic)).values(), (same) => {
    const [{ diagnostic }, names] = [same[0], [...new Set(same.map(({ name }) => name))]];
    return names.length === count ? diagnostic : forDistributions(diagnostic, names);
  });
}

const forDistributions = (diagnostic: Diagnostic, names: readonly string[]): Diagnostic => ({
  ...diagnostic,
  message: diagnostic.message.replace(/$/m, ` (for ${names.join(', ')})`),
});

/** Adds the distribution's name to the input errors that `work` rejects with, if the tree has named distributions. */
export function namingDistribution<Result>({ name, format }: Distribution, work: Promise<Result>): Promise<Result> {
  return work.catch((error: unknown) => {
    if (!format || !(error instanceof InputError)) throw error;
    throw new InputError(error.diagnostics.map((diagnostic) => forDistributions(diagnostic, [name])));
  });
}
