import { holds } from './condition';
import { type CrossBuild, crossBuildOf, isCrossBuild, usesCrossKeys } from './cross';
import { withCrossVariables } from './cross-variables';
import { type Diagnostic, Diagnostics } from '../../lib/diagnostics/diagnostics';
import { withDistinctProvides } from '../format/apk';
import type { PackageRules } from '../format/package-rules';
import type { Dependency } from '../format/dependency';
import type { Distribution, RootImage } from '../format/distribution';
import type { FormatName, RootKindName } from '../format/format-names';
import type { RootSettings } from '../format/root-settings';
import type { Claim } from '../format/packaging';
import { isImageOnly, NO_INSTALLATION_KEYS, type Recipe, type Subpackage } from '../format/recipe';
import type { FileSource, FolderSource } from '../format/source';
import type { Located, Place, LocatedString } from '../../lib/diagnostics/place';
import type { Platforms } from '../format/platform';
import {
  checkDistributionNames,
  installationRootOf,
  isFor,
  nameOfSubpackage,
  onDistribution,
  partDependencies,
} from './on-distribution';
import { checkSetup } from './setup';
import { Expansion, namesFor, type Step, type StepContext, WORKING_DIRECTORY } from './steps';
import type { Folder, Tree } from '../load/tree';
import type { Variables } from './variables';

/** Steps, with the dependencies that their root must have. */
export interface Work {
  readonly dependencies: readonly Dependency[];
  readonly steps: readonly Step[];
}

/** The checks of `verify`. */
export interface Verification extends Work {
  /** Whether the steps run in NAME/image. */
  readonly isInImage: boolean;
  /** The kind of root in which the package is installed, if `verify` says `install: true`. */
  readonly installsIn?: { readonly kind: FormatName; readonly image?: RootImage; readonly at: Place };
}

/** Steps that run in one container, in a new root of APKs. Only NAME/test runs them. */
export interface PackageTest {
  readonly kind: RootKindName;
  readonly install: readonly LocatedString[];
  readonly rootSettings: RootSettings;
  /** The variables that the test's steps start with, in place of those of the build. */
  readonly environment: ReadonlyMap<string, string>;
  readonly steps: readonly Step[];
}

/** A folder of the tree whose regular files are copied into a build. A build with such a folder does not get /pkg. */
export interface SourceFolder {
  /** The folder's path in the tree. The folder may be missing. */
  readonly from: string;
  readonly to: string;
  /** The files to leave out, by their paths from the root of the tree. */
  readonly exclude: { readonly paths: readonly string[]; readonly patterns: readonly string[] };
  readonly files: readonly { readonly path: string; readonly data: Uint8Array }[];
}

/** A recipe as it is for one distribution and one pair of platforms, with its conditions decided and its pipelines written out. */
export interface Package extends Work, PackageRules {
  readonly name: string;
  /** The place of the package's name. */
  readonly at: Place;
  readonly recipe: Recipe;
  readonly folder: Folder;
  readonly distribution: Distribution;
  readonly platforms: Platforms;
  /** The format of the packages that the build root is made of. Only a root of `variant: alpine` or `scratch` has none. */
  readonly rootKind?: FormatName;
  /**
   * The base image for the package's roots of the format `rootKind`. It is set if the package is built in the
   * distribution's root, and the distribution has an `image`.
   */
  readonly rootImage?: RootImage;
  /** The variables that the package's templates see. */
  readonly variables: Variables;
  /** The environment that the package's instructions start with. */
  readonly environment: ReadonlyMap<string, string>;
  /** The environment variables that no step can change. */
  readonly fixedEnvironment: ReadonlyMap<string, string>;
  /** The dependencies on packages whose format is not the distribution's. They are not installed in any root. */
  readonly foreignDependencies: readonly Dependency[];
  readonly install: readonly LocatedString[];
  /** This is set if the recipe uses the keys for cross builds, and is built on another architecture than its target's. */
  readonly cross?: CrossBuild;
  readonly verify?: Verification;
  readonly test?: PackageTest;
  readonly subpackages: readonly Package[];
  /**
   * The main package, if this is a subpackage. Only a subpackage has `claims`, which select the files that it takes
   * from the build. Its `recipe` is the parent's recipe, overridden by the subpackage's keys.
   */
  readonly parent?: Package;
  readonly claims: readonly Located<Claim>[];
  readonly warnings: readonly Diagnostic[];
  /** The settings of the package's build root, beyond those of the Pkgfile. */
  readonly rootSettings?: RootSettings;
  readonly sourceFolder?: SourceFolder;
  /**
   * Whether this is an outline: a package with its metadata and dependencies, but without steps. An outline can be
   * planned, but not built.
   */
  readonly isOutline?: boolean;
}

export interface RecipeScope extends Pick<
  Package,
  'folder' | 'distribution' | 'platforms' | 'variables' | 'environment'
> {
  readonly tree: Tree;
}

type NamedSubpackage = Subpackage & Pick<Recipe, 'name'>;

const ignoredNeedsOf = ({ scan }: Recipe | Subpackage): string[] => scan?.ignoreNeeds.map(({ value }) => value) ?? [];

export function packageOf(asWritten: Recipe, { tree, ...scope }: RecipeScope, ofRecipe: Diagnostics): Package {
  const { distribution } = scope;
  checkDistributionNames(asWritten, [...(tree.pkgfile?.distributions.keys() ?? [])], ofRecipe);
  if (!asWritten.given.has('variant') && !distribution.format && !isImageOnly(asWritten))
    ofRecipe.warn('MissingVariant', 'no "variant" is given, so it is alpine; say alpine or scratch', asWritten.name.at);
  // Errors are discarded if the recipe is not for this distribution, because it may use variables and pipelines that
  // only its own distributions have.
  const diagnostics = isFor(asWritten, distribution) ? ofRecipe : new Diagnostics();
  const settled = <Member extends Recipe | NamedSubpackage>(member: Member): Member =>
    member.apk ? { ...member, apk: withDistinctProvides(member.apk, member.name.value, diagnostics) } : member;
  const { recipe: fitted, rootKind, rootImage } = onDistribution(asWritten, distribution);
  const named = fitted.subpackages.map((part) => ({ ...part, name: nameOfSubpackage(part, fitted, distribution) }));
  const recipe = { ...settled(fitted), subpackages: named.map(settled) };
  const { name, version } = recipe;
  const versioned = version ? [['PKG_VERSION', version.value] as const] : [];
  const variables = version ? scope.variables.with(versioned) : scope.variables;
  const metadata = { name, version, description: recipe.description, license: recipe.license, url: recipe.url };
  const context: StepContext = {
    variables,
    metadata: new Map([
      ...Object.entries(metadata).map(([key, text]) => [key, text?.value ?? ''] as const),
      ['release', String(recipe.release)],
    ]),
    sources: {
      variables: new Map([['PKG_NAME', name.value], ['PKG_ARCH', scope.environment.get('ARCH')], ...versioned]),
      mirrors: scope.distribution.mirrors,
    },
    pipelines: tree.pipelines,
    // An APK root without an image has no family. Its repositories may belong to any distribution, so its package names
    // are not known.
    family: recipe.variant === 'alpine' ? 'apk' : rootKind === 'apk' && !rootImage ? undefined : rootKind,
  };
  // `verify` runs on the target platform, so its pipelines are never part of a cross build.
  const ofBuild = { ...context, isCross: isCrossBuild(recipe, scope.platforms) };
  const build = new Expansion(recipe.steps, ofBuild, diagnostics);
  const verifications: Expansion[] = [];
  const verificationOf = ({ verify }: Recipe | Subpackage): Verification | undefined => {
    if (!verify) return undefined;
    const work = new Expansion(verify.steps, context, diagnostics);
    verifications.push(work);
    const at = verify.given.get('install');
    const root = at && verify.install ? installationRootOf({ rootKind, distribution }, at, diagnostics) : undefined;
    const { dependencies } = partDependencies([...verify.dependencies, ...work.dependencies], recipe, distribution);
    return { dependencies, steps: work.steps, isInImage: verify.image, installsIn: at && root && { ...root, at } };
  };
  const verify = verificationOf(recipe);
  const wanted = recipe.subpackages.filter(
    ({ if: condition }) => !condition || diagnostics.attempt(() => holds(condition, namesFor(context))),
  );
  const parts = wanted.map((written) => ({
    written,
    work: new Expansion(written.steps, ofBuild, diagnostics, new Map(build.environment), build.prefetchedTools),
    verify: verificationOf(written),
  }));
  const unwanted = recipe.subpackages.filter((written) => !wanted.includes(written)).map(({ at }) => at);
  const skipped = [
    ...unwanted,
    ...[build, ...verifications, ...parts.map(({ work }) => work)].flatMap((work) => work.skipped),
  ];
  const subpackages: Package[] = [];
  const needed = [build, ...parts.map(({ work }) => work)]
    .flatMap(({ install }) => install)
    .filter(({ value }, index, all) =>
      [...recipe.install, ...all.slice(0, index)].every((other) => other.value !== value),
    );
  const placed = { ...scope, recipe, rootKind, rootImage, install: [...recipe.install, ...needed] };
  const cross = crossBuildOf(placed);
  const stepsOf = ({ steps }: Expansion): readonly Step[] =>
    withCrossVariables(steps, placed, cross, scope.environment.get('PATH'));
  if (usesCrossKeys(recipe) && /\{\{[^}]*\bSYSROOT\b/.test(recipe.at.origin.file.text))
    diagnostics.warn(
      'CrossBuild',
      "a template does not know the sysroot, and gets bldr's value for SYSROOT; write $SYSROOT in the instruction",
      recipe.given.get('sysroot') ?? recipe.buildPlatform?.at ?? recipe.at,
    );
  const pkg: Package = {
    ...scope,
    sharedFolder: WORKING_DIRECTORY,
    fileOwners: 'root',
    defaultTime: undefined,
    embeddedSbom: undefined,
    rootKind,
    rootImage,
    melangeScan: undefined,
    hasOnlyApkKeys: false,
    dependsOnScriptInterpreters: true,
    ignoredNeeds: ignoredNeedsOf(recipe),
    fileCapabilities: {},
    maintainer: tree.pkgfile?.maintainer?.value,
    commit: undefined,
    subpackages,
    claims: [],
    name: name.value,
    at: name.at,
    recipe,
    variables,
    environment: version ? new Map([...scope.environment, ...versioned]) : scope.environment,
    fixedEnvironment: new Map([['PKG_NAME', name.value]]),
    ...partDependencies([...recipe.dependencies, ...build.dependencies], recipe, distribution),
    install: [...placed.install, ...(cross?.install ?? recipe.sysroot)],
    cross,
    steps: stepsOf(build),
    verify,
    warnings: diagnostics.warnings.filter(
      ({ code, at }) => code !== 'UndefinedVariable' || !skipped.some((step) => at && step.contains(at)),
    ),
  };
  for (const { written, work, verify: ownVerify } of parts)
    subpackages.push({ ...subpackageOf(pkg, written, work), steps: stepsOf(work), verify: ownVerify });
  for (const member of [pkg, ...subpackages]) checkSetup(member, diagnostics);
  return pkg;
}

function subpackageOf(parent: Package, written: NamedSubpackage, work: Expansion): Package {
  const {
    name,
    description = parent.recipe.description,
    noarch = parent.recipe.noarch,
    ship = parent.recipe.ship,
    epoch = parent.recipe.epoch,
    changelog = parent.recipe.changelog,
    copyright = parent.recipe.copyright,
    finalize,
    scan,
    split,
    paths,
  } = written;
  const ownKeys = Object.keys(NO_INSTALLATION_KEYS) as (keyof typeof NO_INSTALLATION_KEYS)[];
  return {
    ...parent,
    name: name.value,
    at: name.at,
    recipe: {
      ...parent.recipe,
      name,
      description,
      noarch,
      ship,
      epoch,
      changelog,
      copyright,
      finalize,
      scan,
      ...Object.fromEntries(ownKeys.map((key) => [key, written[key]])),
      image: undefined,
    },
    fixedEnvironment: new Map([['PKG_NAME', name.value]]),
    ...partDependencies([...written.dependencies, ...work.dependencies], parent.recipe, parent.distribution),
    ignoredNeeds: ignoredNeedsOf(written),
    install: [],
    subpackages: [],
    parent,
    claims: [
      ...split.map(({ value, at }) => ({ value: { preset: value }, at })),
      ...paths.map(({ value, at }) => ({ value: { pattern: value }, at })),
    ],
  };
}

/** The other packages that come from the same build. */
export function familyOf(pkg: Package): Package[] {
  return wholeFamilyOf(pkg).filter((member) => member !== pkg);
}

export const mainOf = (pkg: Package): Package => pkg.parent ?? pkg;

export const wholeFamilyOf = (pkg: Package): Package[] => [mainOf(pkg), ...mainOf(pkg).subpackages];

/** Whether a subpackage takes the debug data of its build's programs and libraries. */
export const isDebugPackage = ({ claims }: Package): boolean =>
  claims.some(({ value }) => 'preset' in value && value.preset === 'debug');

export function runtimeStagesOf({ dependencies }: Package): Dependency[] {
  return dependencies.filter(({ kind, runtime }) => runtime && kind === 'stage');
}

export function allSteps({ steps, verify, test }: Package): Step[] {
  return [...steps, ...(verify?.steps ?? []), ...(test?.steps ?? [])];
}

export function fileSourcesOf(pkg: Package | undefined): FileSource[] {
  return (pkg ? allSteps(pkg) : []).flatMap((step) => step.sources).filter((source) => source.kind === 'file');
}

export function fullVersionOf({ recipe: { version, release } }: Package): string {
  return `${version?.value ?? '0'}-r${release}`;
}

export const folderSourcesOf = (pkg: Package): FolderSource[] => allSteps(pkg).flatMap(({ folders }) => folders);

/** The `path` source that is the recipe's own folder, if there is one. /pkg then has just the files of that source. */
export const sourceAtRecipe = ({ steps, folder }: Pick<Package, 'steps' | 'folder'>): FolderSource | undefined =>
  steps.flatMap(({ folders }) => folders).find(({ from }) => from.value === folder.path);
