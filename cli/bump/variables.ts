// Finds the variable that holds a package's version, in a vars.yaml or in the Pkgfile.
import { quoted } from '../../lib/diagnostics/diagnostics';
import { type LocatedString, Place, type SourceFile } from '../../lib/diagnostics/place';
import { didYouMean } from '../../lib/diagnostics/suggestions';
import { allSteps, type Package } from '../../recipes/expand/package';
import type { Folder } from '../../recipes/load/tree';
import { CannotJudge } from '../upstream/releases';
import type { Workspace } from '../workspace';

/** The definition of a variable whose value is a literal, with no template in it. */
export interface Definition extends LocatedString {
  readonly name: string;
  readonly path: string;
}

/** The files whose variables a package sees, nearest first. */
export function variableFilesOf({ folder }: Package, { catalogs }: Workspace): SourceFile[] {
  const files: SourceFile[] = [];
  for (let scope: Folder | undefined = folder; scope; scope = scope.parent)
    if (typeof scope.variables === 'object') files.push(scope.variables);
  const { pkgfile } = catalogs.tree;
  return pkgfile ? [...files, pkgfile.at.origin.file] : files;
}

/**
 * Returns the definitions of the variables that a package's recipe mentions, directly or through a vars.yaml. If a name
 * has several definitions, the nearest one, which takes effect, comes first.
 */
export function definitionsFor(pkg: Package, workspace: Workspace): Definition[] {
  const { pkgfile } = workspace.catalogs.tree;
  const files = variableFilesOf(pkg, workspace).filter((file) => file !== pkgfile?.at.origin.file);
  const words = new Set([pkg.at.origin.file, ...files].flatMap(({ text }) => text.match(/[\w-]+/g) ?? []));
  // A vars.yaml is a template, so it need not be valid YAML before it is rendered.
  const inFiles = files.flatMap((file) =>
    Array.from(
      file.text.matchAll(/(?<=^|[{,])[ \t]*["']?([\w-]+)["']?:[ \t]+(["']?([\w.+~-]+)["']?)(?=[ \t]*($|[#,}]))/dgm),
      ({ 1: name = '', 3: value = '', indices }) => ({
        name,
        value,
        path: file.path,
        at: Place.inFile(file, indices?.[2]?.[0]),
      }),
    ),
  );
  const inPkgfile = [...pkg.distribution.vars, ...(pkgfile?.vars ?? [])].map(([name, text]) => ({
    ...text,
    name,
    path: text.at.origin.file.path,
  }));
  return [...inFiles, ...inPkgfile].filter(({ name }) => words.has(name));
}

/**
 * Finds the variable that holds the version of a package without a `version` key. It is the `given` variable, else
 * `NAME_version`, else the only version variable in the package's source addresses, else its only version variable.
 */
export function versionVariableOf(pkg: Package, workspace: Workspace, given?: string): Definition {
  const plain = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');
  const all = definitionsFor(pkg, workspace).filter(({ name, value }) => pkg.variables.get(name) === value);
  const versions = all.filter(({ name }) => /version$/i.test(name));
  const inAddresses = versions.filter(({ name }) =>
    allSteps(pkg).some(({ sources }) =>
      sources.some(({ url }) => url.at.origin.file.text.split('\n')[url.at.span().line - 1]?.includes(name)),
    ),
  );
  const sole = (candidates: readonly Definition[]): Definition | undefined =>
    new Set(candidates.map(({ name }) => name)).size === 1 ? candidates[0] : undefined;
  const found = given
    ? all.find(({ name }) => name === given)
    : (versions.find(({ name }) => plain(name) === `${plain(pkg.name)}version`) ?? sole(inAddresses) ?? sole(versions));
  if (found) return found;
  if (given)
    throw new CannotJudge(
      `it uses no variable ${quoted(given)} whose value is written out${didYouMean(
        given,
        all.map(({ name }) => name),
      )}`,
    );
  const advice =
    versions.length > 0 ? `; name one of ${versions.map(({ name }) => name).join(', ')} with \`bump --variable\`` : '';
  throw new CannotJudge(`it has no "version"${advice}`);
}

/**
 * Converts a version from the spelling of a tag, such as v1.2 or 1_2, to 1.2. Variables often use the tag's spelling.
 */
export const plainVersion = (spelt: string): string =>
  spelt.replace(/^v(?=\d)/, '').replace(/^\d+(_\d+)+$/, (all) => all.replaceAll('_', '.'));

export function speltLike(old: string, version: string): string {
  const plain = plainVersion(version);
  return (/^v\d/.test(old) ? 'v' : '') + (/^v?\d+(_\d+)+$/.test(old) ? plain.replaceAll('.', '_') : plain);
}

/** Returns the version of a package, or undefined if the version cannot be determined. */
export function knownVersion(pkg: Package, workspace: Workspace, variable?: string): string | undefined {
  try {
    return currentVersion(pkg, workspace, variable);
  } catch (error) {
    if (error instanceof CannotJudge) return undefined;
    throw error;
  }
}

export function currentVersion(pkg: Package, workspace: Workspace, variable?: string): string {
  return (
    (variable ? undefined : pkg.recipe.version?.value) ??
    plainVersion(versionVariableOf(pkg, workspace, variable).value)
  );
}
