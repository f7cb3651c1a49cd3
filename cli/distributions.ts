// Gives a command the workspace of each distribution that it is about.
import { type Diagnostic, Diagnostics, InputError, quoted, refuse } from '../lib/diagnostics/diagnostics';
import { joinFindings } from '../planner/distributions';
import { partsToInspect } from '../planner/inspect';
import type { Target } from '../planner/target';
import type { Catalogs } from '../recipes/catalog';
import { isFor } from '../recipes/expand/on-distribution';
import type { Package } from '../recipes/expand/package';
import type { Distribution } from '../recipes/format/distribution';
import type { Platforms } from '../recipes/format/platform';
import { paint } from './colour';
import { loadPackages, type Workspace, workspacesFor } from './workspace';

export const catalogsOfAll = (catalogs: Catalogs): Catalogs[] => catalogs.distributions.map((one) => catalogs.in(one));

/** Throws the faults that have shown in the catalogs of any distribution. */
export function refuseFaults(all: readonly Catalogs[]): void {
  const diagnostics = new Diagnostics();
  diagnostics.add(joinFindings(all.map((one) => [one.distribution, one.errors()])));
  diagnostics.throwErrors();
}

/** The workspace of one distribution, with the target as it is without a prefix. */
export type WorkspacePart<Written = string | undefined> = Workspace & { readonly target: Written };

/** The workspace of every distribution that has the target, unless a prefix or `--distribution` names one. */
export function everyWorkspaceFor<Written extends string | Target | undefined>(
  workspace: Workspace,
  written: Written,
  pairs: readonly Platforms[] = [workspace.platforms],
): WorkspacePart<Written>[] {
  const found = pairs.flatMap((pair) => partsToInspect(workspace.catalogs, written, pair, workspace.only));
  return catalogsOfAll(workspace.catalogs).flatMap((catalogs) => {
    const part = found.find((one) => one.catalogs === catalogs);
    return part ? { ...workspace, catalogs, only: catalogs.distribution, target: part.target } : [];
  });
}

/** Does some work for each distribution in turn, and then throws the faults of all, each once. */
export async function inEach<Part extends Workspace, Result>(
  parts: readonly Part[],
  work: (part: Part) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const faults: [Distribution, readonly Diagnostic[]][] = [];
  for (const part of parts) {
    try {
      results.push(await work(part));
      faults.push([part.catalogs.distribution, []]);
    } catch (error) {
      if (parts.length === 1 || !(error instanceof InputError)) throw error;
      faults.push([part.catalogs.distribution, error.diagnostics]);
    }
  }
  if (results.length < parts.length) throw new InputError(joinFindings(faults));
  return results;
}

/** Loads the packages for a command that shows one distribution. It says on stderr which others it leaves out. */
export function packagesShown<Written extends string | undefined>(
  workspace: Workspace,
  written: Written,
): WorkspacePart<Written> & { readonly packages: Map<string, Package> } {
  const [part] = workspacesFor(workspace, written);
  const { distribution } = part.catalogs;
  const all = [...loadPackages(workspace, written)];
  const foreign = all.filter(([, { recipe }]) => !isFor(recipe, distribution));
  for (const [name, { recipe }] of written === undefined ? [] : foreign) {
    const message = `${quoted(name)} does not build for ${distribution.name}`;
    refuse('UnknownDistribution', message, recipe.given.get('distributions'));
  }
  const others = everyWorkspaceFor(workspace, written)
    .map(({ catalogs }) => catalogs.distribution.name)
    .filter((name) => name !== distribution.name);
  if (others.length > 0)
    console.error(paint('yellow', `note: this is for ${distribution.name}; --distribution shows ${others.join(', ')}`));
  return { ...part, packages: new Map(all.filter((entry) => !foreign.includes(entry))) };
}

export function targetShown(workspace: Workspace, written: string): Package {
  const { packages, target } = packagesShown(workspace, written);
  return packages.get(target) ?? refuse('UnknownPackage', `unknown target ${quoted(target)}`);
}
