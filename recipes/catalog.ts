import { posix } from 'node:path';
import { isCausedByNoValue } from './format/no-value';
import { type Diagnostic, quoted, Diagnostics } from '../lib/diagnostics/diagnostics';
import { recipeShape } from './format/recipe';
import { mapOf, text } from './format/shape';
import { didYouMean } from '../lib/diagnostics/suggestions';
import { type Package, packageOf } from './expand/package';
import { type LocatedString, Place, type SourceFile } from '../lib/diagnostics/place';
import { distributionsOf } from './distributions';
import type { BuildScope, Distribution } from './format/distribution';
import { hostPlatform, type Platform, type Platforms } from './format/platform';
import { renderText } from './expand/templating';
import { GIT_VERSION } from './load/git-version';
import { type Folder, NEAR_MISSES, RECIPE_FILE, type Tree } from './load/tree';
import { BUILD_ARG_PREFIX, builtinVariables, plainValues, Variables } from './expand/variables';
import type { MelangeCatalog, OutlineFinder } from './melange/catalog';
import type { MelangeFiles } from './melange/files';
import type { FormatName } from './format/format-names';
import { spellIn, versionIn } from './package-formats';
import { parseYaml } from './yaml';

/** Loads the melange reader on first use, so that a tree without melange files never loads it. */
const loadMelange = (): typeof import('./melange/catalog') =>
  require('./melange/catalog') as typeof import('./melange/catalog');

interface Scope {
  readonly variables: Variables;
  /**
   * False if a vars.yaml in this folder or a parent folder could not be read, so that some variables may be missing.
   */
  readonly complete: boolean;
}

/** A hook that is called for each variable that a file defines, and returns the value to use. */
type AlterVariable = (path: string, name: string, value: string) => string;

/**
 * A tree's melange files, and optionally the outlines (packages without steps) that are used in place of some files.
 */
interface MelangeView {
  readonly files: MelangeFiles;
  readonly outlineOf?: OutlineFinder;
}

export const variablesShape = mapOf(text);

/** Every package of a tree, rendered for one distribution and one pair of platforms. */
export class Catalog {
  /** The packages of `pkg.yaml` files. */
  readonly ownPackages = new Map<string, Package>();
  readonly melange?: MelangeCatalog;
  readonly diagnostics = new Diagnostics();
  private readonly brokenNames = new Set<string>();
  /** The names of the variables that each file defines. */
  readonly definitions = new Map<string, readonly string[]>();
  private readonly environment: ReadonlyMap<string, string>;

  constructor(
    readonly tree: Tree,
    buildArgs: ReadonlyMap<string, string>,
    readonly scope: BuildScope,
    melange: MelangeView | undefined,
    private readonly alter: AlterVariable = (_path, _name, value) => value,
  ) {
    this.diagnostics.add(tree.diagnostics);
    this.melange =
      melange &&
      new (loadMelange().MelangeCatalog)(melange.files, scope, buildArgs, this.diagnostics, melange.outlineOf);
    this.environment = new Map([...builtinVariables(scope.platforms), ...plainValues(tree.pkgfile?.env)]);
    const { name: distribution, format, vars } = scope.distribution;
    const variables = new Variables(tree.pkgfile?.templates).with([
      ...(tree.gitVersion ? [[GIT_VERSION, tree.gitVersion] as const] : []),
      ...this.environment,
      ...Array.from(buildArgs, ([name, value]) => [BUILD_ARG_PREFIX + name, value] as const),
      ...(tree.pkgfile ? this.define(tree.pkgfile.at.origin.file, new Map([...tree.pkgfile.vars, ...vars])) : []),
      // Only templates get these two variables. They are not in the environment of instructions, so that a step that is
      // equal in all distributions runs once.
      ...(format ? Object.entries({ DISTRIBUTION: distribution, PACKAGE_FORMAT: format }) : []),
    ]);
    const root: Scope = { variables, complete: tree.pkgfile !== undefined || this.diagnostics.errors.length === 0 };
    const scopes = new Map<Folder | undefined, Scope>();
    for (const folder of tree.folders) {
      const inFolder = this.loadVariables(folder, scopes.get(folder.parent) ?? root);
      scopes.set(folder, inFolder);
      if (folder.recipe) this.loadPackage(folder, folder.recipe, inFolder);
    }
  }

  has(name: string): boolean {
    return this.ownPackages.has(name) || (this.melange?.listed.has(name) ?? false);
  }

  get(name: string): Package | undefined {
    return this.ownPackages.get(name) ?? this.melange?.get(name);
  }

  names(): string[] {
    return [...new Set([...this.ownPackages.keys(), ...(this.melange?.listed.keys() ?? [])])];
  }

  /** The name and the version of each package in a format. No melange file is compiled for this. */
  versionsIn(format: FormatName): { name: string; version: string }[] {
    const own = [...this.ownPackages.values()].filter(({ recipe }) => recipe.version);
    return [
      ...own.map((pkg) => ({ name: pkg.name, version: versionIn(format, pkg) })),
      ...[...(this.melange?.listed.values() ?? [])].flatMap(({ name, version }) =>
        version ? { name, version: spellIn(format, version, this.scope.distribution) } : [],
      ),
    ];
  }

  /** The place of a package's name, or the start of its melange file. No melange file is compiled for this. */
  placeOf(name: string): Place | undefined {
    const path = this.melange?.listed.get(name)?.file.path;
    return this.ownPackages.get(name)?.at ?? (path === undefined ? undefined : Place.ofPath(path));
  }

  /** Every package. Calling this compiles every melange file. */
  all(): Package[] {
    this.melange?.mains();
    return this.names().flatMap((name) => this.get(name) ?? []);
  }

  /**
   * Whether a recipe that failed to load seems to define this name. A dependency on such a name is not reported as a
   * second error.
   */
  isBroken(name: string): boolean {
    return this.brokenNames.has(name) || (this.has(name) && !this.get(name));
  }

  /** The error message for a name that no package has. */
  describeUnknown(what: string, name: string, suffixes: readonly string[] = []): string {
    const ignored = this.tree.diagnostics.filter(
      ({ code, at }) =>
        code === 'IgnoredFile' && NEAR_MISSES.get(posix.basename(at?.origin.file.path ?? '')) === RECIPE_FILE,
    );
    const base = name.replace(/\/[^/]*$/, '');
    const products = this.has(base) ? suffixes.map((suffix) => `${base}/${suffix}`) : [];
    const candidates = [...this.names(), ...products];
    const causes = ignored.slice(0, 3).map(({ message }) => ` (${message})`);
    return `unknown ${what} ${quoted(name)}${didYouMean(name, candidates)}${causes.join('')}`;
  }

  private define({ path }: SourceFile, values: ReadonlyMap<string, LocatedString>): [string, string][] {
    this.definitions.set(path, [...values.keys()]);
    return Array.from(values, ([name, { value }]) => [name, this.alter(path, name, value)]);
  }

  private loadVariables({ variables: file }: Folder, outer: Scope): Scope {
    if (!file) return outer;
    if (file === 'unreadable') return { ...outer, complete: false };
    const { value, diagnostics } = this.load(outer, (diagnostics) =>
      variablesShape.read(parseYaml(renderText(file, outer.variables, diagnostics)), diagnostics, file.path),
    );
    return {
      variables: outer.variables.with(this.define(file, value ?? new Map())),
      complete: outer.complete && diagnostics.errors.length === 0,
    };
  }

  private loadPackage(folder: Folder, file: SourceFile, scope: Scope): void {
    const { tree, environment } = this;
    const { variables } = scope;
    let written = file.text;
    const { value: pkg } = this.load(scope, (diagnostics) => {
      const rendered = renderText(file, variables, diagnostics);
      written = rendered.text;
      const recipe = recipeShape.read(parseYaml(rendered), diagnostics, file.path);
      return recipe && packageOf(recipe, { ...this.scope, tree, folder, variables, environment }, diagnostics);
    });
    for (const member of pkg ? [pkg, ...pkg.subpackages] : []) this.register(member);
    for (const [, name = ''] of pkg ? [] : written.matchAll(/^[ -]*name:\s*["']?([^\s"']+)/gm))
      this.brokenNames.add(name);
  }

  private register(pkg: Package): void {
    const first = this.get(pkg.name);
    if (first)
      this.diagnostics.error('DuplicateName', `duplicate package name ${quoted(pkg.name)}`, pkg.at, [first.at]);
    else this.ownPackages.set(pkg.name, pkg);
  }

  /**
   * Loads one file and records its errors. If a vars.yaml that applies to the file is broken, errors caused by
   * undefined variables are dropped.
   */
  private load<Value>(
    scope: Scope,
    read: (diagnostics: Diagnostics) => Value,
  ): { value?: Value; diagnostics: Diagnostics } {
    const diagnostics = new Diagnostics();
    const value = this.diagnostics.attempt(() => diagnostics.attempt(() => read(diagnostics)));
    this.diagnostics.add(diagnostics.errors.filter((error) => scope.complete || !isCausedByNoValue(error)));
    return { value, diagnostics };
  }
}

/**
 * The catalogs of a tree for one distribution and one set of build arguments. The catalog for each pair of platforms is
 * rendered on first use.
 */
export class Catalogs {
  private readonly loaded = new Map<string, Catalog>();
  private readonly melange?: MelangeView;
  private readonly ofPkgfile = new Diagnostics();
  /** The given build arguments, with the Pkgfile's defaults. */
  readonly buildArgs: ReadonlyMap<string, string>;
  /** Every distribution of the tree. The method `in` returns the catalogs of another distribution. */
  readonly distributions: readonly [Distribution, ...Distribution[]];
  readonly distribution: Distribution;

  /** If `distributionName` is not given, the tree's first distribution is used. */
  constructor(
    readonly tree: Tree,
    buildArgs: ReadonlyMap<string, string>,
    private readonly alter?: AlterVariable,
    melange?: MelangeView,
    distributionName?: string,
    /** The platform that `buildPlatform: worker` stands for. */
    readonly worker = hostPlatform(),
    private readonly siblings = new Map<string, Catalogs>(),
  ) {
    const epoch = buildArgs.get('SOURCE_DATE_EPOCH') || tree.pkgfile?.sourceDateEpoch?.value;
    this.buildArgs = epoch ? new Map([...buildArgs, ['SOURCE_DATE_EPOCH', epoch]]) : buildArgs;
    this.melange = melange ?? (tree.melange && { files: new (loadMelange().MelangeFiles)(tree, tree.melange) });
    this.distributions = distributionsOf(tree.pkgfile, this.ofPkgfile, tree.withdrawn);
    this.distribution = this.distributions.find(({ name }) => name === distributionName) ?? this.distributions[0];
    siblings.set(this.distribution.name, this);
  }

  /**
   * Returns the catalogs of the same tree for the given distribution. Its recipes are not rendered until a catalog is
   * requested.
   */
  in({ name }: Distribution): Catalogs {
    return (
      this.siblings.get(name) ??
      new Catalogs(this.tree, this.buildArgs, this.alter, this.melange, name, this.worker, this.siblings)
    );
  }

  get melangeFiles(): MelangeFiles | undefined {
    return this.melange?.files;
  }

  /**
   * Returns catalogs of the same tree in which some melange files are replaced by outlines (packages without steps).
   * The resulting plans can be compared, but not built.
   */
  withOutlines(outlineOf: OutlineFinder): Catalogs {
    return new Catalogs(
      this.tree,
      this.buildArgs,
      this.alter,
      this.melange && { ...this.melange, outlineOf },
      this.distribution.name,
      this.worker,
    );
  }

  /** Returns the catalogs of the same tree for a builder of the given platform. */
  onWorker(worker: Platform): Catalogs {
    if (worker.id === this.worker.id) return this;
    return new Catalogs(this.tree, this.buildArgs, this.alter, this.melange, this.distribution.name, worker);
  }

  /**
   * The target that is built without `--target`. There is one only if a melange file is used in place of the Pkgfile.
   */
  get defaultTarget(): string | undefined {
    if (!this.tree.melange?.isAlone) return undefined;
    const [summary] = this.melangeFiles?.summaries.values() ?? [];
    return `${summary?.packages[0]?.name}/apk`;
  }

  for(platforms: Platforms): Catalog {
    const key = `${platforms.build.id} ${platforms.target.id}`;
    const catalog =
      this.loaded.get(key) ??
      new Catalog(this.tree, this.buildArgs, { distribution: this.distribution, platforms }, this.melange, this.alter);
    this.loaded.set(key, catalog);
    return catalog;
  }

  /** The names of the variables that each file defines, across all catalogs that have been loaded so far. */
  definitions(): Map<string, Set<string>> {
    const all = new Map<string, Set<string>>();
    for (const [path, names] of [...this.loaded.values()].flatMap((catalog) => [...catalog.definitions]))
      all.set(path, new Set([...(all.get(path) ?? []), ...names]));
    return all;
  }

  errors(): Diagnostic[] {
    return [...this.ofPkgfile.errors, ...[...this.loaded.values()].flatMap((catalog) => catalog.diagnostics.errors)];
  }
}
