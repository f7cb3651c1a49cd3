// Decides which packages go into the roots of `verify` and of NAME/image without being listed as dependencies.
import type { Diagnostics } from '../lib/diagnostics/diagnostics';
import type { Place } from '../lib/diagnostics/place';
import { systemOf } from '../recipes/expand/on-distribution';
import type { Package } from '../recipes/expand/package';
import { type FormatName, formatNamed } from '../recipes/format/format-names';
import { dependenciesIn, FORMAT_RULES, fitsIn, versionIn } from '../recipes/package-formats';
import { hasOwnFiles, imagePackagesOf, runsScripts, SHELL_FOR_SCRIPTS } from '../recipes/plan/image-requests';
import { type Input, rootInput } from '../recipes/plan/input';

const requestFor = (kind: FormatName, value: string, at: Place, { platforms }: Package): Input =>
  rootInput(kind, { value, at }, platforms.target);

/**
 * The input that installs the package itself in a root of this kind. It is undefined unless the package and all its
 * runtime inputs can be installed there.
 */
export function installationIn(kind: FormatName, pkg: Package, runtime: readonly Input[]): Input | undefined {
  const { target } = pkg.platforms;
  const fits = ({ pkg: stage, dependency, from, to, platform }: Input): boolean =>
    (stage ? fitsIn(kind, stage) : dependency.kind === kind) && from === '/' && to === '/' && platform.id === target.id;
  if (!fitsIn(kind, pkg) || !runtime.every(fits)) return undefined;
  return rootInput(
    kind,
    { value: FORMAT_RULES[kind].exactly(pkg.name, versionIn(kind, pkg)), at: pkg.at },
    target,
    true,
  );
}

/** Leaves out the dependencies on the packages of other formats, which are meant for other distributions. */
const forFormat = (kind: FormatName, inputs: readonly Input[]): Input[] =>
  inputs.filter(({ dependency }) => (formatNamed(dependency.kind) ?? kind) === kind);

/** Like `installationIn`, but reports at `at` if the package cannot be installed. */
function requiredInstallation(
  kind: FormatName,
  pkg: Package,
  runtime: readonly Input[],
  at: Place,
  diagnostics: Diagnostics,
): Input[] {
  const own = installationIn(kind, pkg, forFormat(kind, runtime));
  const unfit = [pkg, ...runtime.flatMap((input) => input.pkg ?? [])].find((one) => !fitsIn(kind, one));
  const cause = !unfit
    ? 'a runtime dependency is an image or a context, is for another platform, or is moved by "from" or "to"'
    : unfit.recipe.version
      ? `the format cannot hold the name or the version of ${unfit.name}`
      : `${unfit.name} has no "version"`;
  const message = `${pkg.name} cannot be installed as ${FORMAT_RULES[kind].title}, because ${cause}`;
  if (!own) diagnostics.error('NotPackageable', message, at);
  return own ? [own] : [];
}

/** The packages that the root of `verify` gets without being listed: the package itself, and one with a shell. */
export function installedForVerify(pkg: Package, runtime: readonly Input[], diagnostics: Diagnostics): Input[] {
  const { rootKind, rootImage, verify } = pkg;
  if (verify?.installsIn) {
    const { kind, image, at } = verify.installsIn;
    const shell = kind === 'apk' && !image ? [requestFor(kind, SHELL_FOR_SCRIPTS, at, pkg)] : [];
    return [...requiredInstallation(kind, pkg, runtime, at, diagnostics), ...shell];
  }
  if (!rootKind) return [];
  // On a distribution's base image, its package manager installs the package, and adds the libraries that the scan has
  // found. A package that asks for no other packages runs on the bare base image, which then needs no package manager.
  const needsManager = pkg.install.length + dependenciesIn(rootKind, pkg).length > 0;
  if (rootImage) return [(needsManager && installationIn(rootKind, pkg, runtime)) || []].flat();
  // The instructions of a Debian recipe run in bash. If no listed dependency can supply bash, a Debian root is made
  // anyway. Every Debian root has the essential packages, and bash is one of them.
  const lacksShell =
    rootKind === 'deb' &&
    verify?.dependencies.length === 0 &&
    !pkg.recipe.given.has('shell') &&
    runtime.every((input) => input.pkg && input.pkg.name !== 'bash');
  const at = pkg.recipe.verify?.at ?? pkg.at;
  return lacksShell ? [installationIn(rootKind, pkg, runtime) ?? requestFor(rootKind, 'bash', at, pkg)] : [];
}

/** The requests for the root from which NAME/image takes its files. The list is empty after an error. */
export function installedForImage(pkg: Package, runtime: readonly Input[], diagnostics: Diagnostics): Input[] {
  const [system, at] = [systemOf(pkg), pkg.recipe.given.get('image') ?? pkg.at];
  if (!system || system.image) {
    const cause = pkg.distribution.format
      ? `${pkg.distribution.name} is not made from APK or Debian repositories`
      : 'the Pkgfile names no "deb.repositories" or "apk.repositories"';
    diagnostics.error('MissingKey', `there is no ${pkg.name}/image, because ${cause}; use ${pkg.name}/runtime`, at);
    return [];
  }
  const { kind } = system;
  const named = imagePackagesOf(pkg, kind).map((name) => rootInput(kind, name, pkg.platforms.target));
  const declared = forFormat(kind, runtime).map((input) =>
    input.pkg && !hasOwnFiles(pkg) ? rootInput(kind, input.dependency.name, input.platform) : input,
  );
  const own = hasOwnFiles(pkg) ? requiredInstallation(kind, pkg, runtime, at, diagnostics) : [];
  for (const { dependency } of hasOwnFiles(pkg) ? [] : declared.filter((input) => input.dependency.kind !== kind))
    diagnostics.error('NotPackageable', `${pkg.name}/image takes only packages, and this is none`, dependency.at);
  const wanted = [...own, ...named, ...declared.filter(({ dependency }) => dependency.kind === kind)];
  if (wanted.length === 0 && !hasOwnFiles(pkg))
    diagnostics.error('MissingKey', `${pkg.name}/image would be empty; name its packages under "image.packages"`, at);
  const shell = kind === 'apk' && runsScripts(pkg) && wanted.length > 0;
  return [...wanted, ...(shell ? [requestFor(kind, SHELL_FOR_SCRIPTS, at, pkg)] : [])];
}
