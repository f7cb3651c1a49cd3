// Helpers for commands that work on several distributions, each of which gets its own workspace.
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

/** Throws the errors that the catalogs of any distribution have recorded so far. */
export function refuseFaults(all: readonly Catalogs[]): void {
  const diagnostics = new Diagnostics();
  diagnostics.add(joinFindings(all.map((one) => [one.distribution, one.errors()])));
  diagnostics.throwErrors();
}

/** The workspace of one distribution, together with the target without its `DISTRIBUTION/` prefix. */
export type WorkspacePart<Written = string | undefined> = Workspace & { readonly target: Written };

/**
 * Returns a workspace for every distribution that has the target. If the target's prefix or `--distribution` names a
 * distribution, only its workspace is returned.
 */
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

/**
 * Runs `work` for each distribution in turn, and then throws the input errors of all distributions, without duplicates.
 */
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

/**
 * Loads the packages for a command that shows only one distribution, and prints a note on stderr that names the other
 * distributions.
 */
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
