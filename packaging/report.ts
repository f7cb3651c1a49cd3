import { type Built, built } from '../compiler/follow-ups';
import type { Mounter } from '../compiler/helper';
import { inputState, wholeInputState } from '../compiler/inputs';
import { contextOf, type PackageContext } from '../compiler/package-context';
import type { CompiledStages } from '../compiler/stages';
import { Place } from '../lib/diagnostics/place';
import type { Output, State } from '../llb/state';
import { familyOf, type Package } from '../recipes/expand/package';
import { crossTargetOf } from '../recipes/expand/cross-targets';
import { SYSROOT } from '../recipes/format/cross';
import { formatNamed } from '../recipes/format/format-names';
import { packageArchitecture } from '../recipes/format/platform';
import { imageOfRoot, type Input, labelOfRoot } from '../recipes/plan/input';
import { type Published, publishedFileOf } from '../recipes/plan/published';
import { rpmListingOf } from '../roots/image/listing';
import type { Relation, ReportSpec, RootSpec } from './contract/specs';
import { packagingStep } from './step';

/** A file system in which the scan looks for the files that a package needs. Equal keys mean equal files. */
interface Root {
  readonly key: string;
  readonly state: State;
  readonly spec: Omit<RootSpec, 'path'>;
  readonly rpmListing?: State;
}

function specOf({ name, recipe }: Package, relation: Relation): Root['spec'] {
  return {
    name,
    relation,
    isPackage: true,
    isUnversioned: (relation === 'build' && !recipe.version) || undefined,
    ignoreProvides: recipe.scan?.ignoreProvides.map(({ value }) => value),
  };
}

/**
 * Lists the file systems that the scan searches: the package's own files first, then its build's other packages, its
 * runtime dependencies and its build dependencies.
 */
function rootsFor(context: PackageContext, { results, builds, planned, runtimeInputs }: CompiledStages): Root[] {
  const { pkg } = context;
  const main = pkg.parent ?? pkg;
  const ofPackage = (member: Package, relation: Relation): Root => ({
    key: member.name,
    state: results.files(member),
    spec: specOf(member, relation),
  });
  // A later dependency overwrites the files of an earlier one in a root, so later dependencies are searched first.
  const ofInputs = (inputs: readonly Input[], relation: Relation): Root[] =>
    inputs.toReversed().map((input) => {
      const { from, to, platform } = input;
      const name = input.dependency.name.value;
      // The target's libraries are searched as the target will have them, and not under the sysroot's folder.
      const isUnmoved = input.isForTarget && relation === 'build';
      const state = isUnmoved
        ? wholeInputState(input, results, context)
        : (builds.get(main)?.inputs.get(input) ?? inputState(input, results, context));
      const isAsBuilt = (isUnmoved || (from === '/' && to === '/')) && platform.id === pkg.platforms.target.id;
      return {
        key: input.root
          ? `${input.root.kind} root ${labelOfRoot(input.root)}`
          : isAsBuilt
            ? name
            : [name, from, to, platform.id].join(' '),
        state,
        rpmListing: input.root && rpmListingOf(state, input.root, context),
        spec: input.pkg
          ? specOf(input.pkg, relation)
          : {
              name,
              relation,
              isPackage: false,
              hasDatabase: input.root && true,
              isImage: input.root && imageOfRoot(input.root) && true,
              isDebian: input.root?.kind === 'deb' || undefined,
            },
      };
    });
  const buildInputs = [...new Set([main, pkg])].flatMap((member) => planned.get(member)?.inputs ?? []);
  const alpine: Root = {
    key: 'the Alpine base',
    state: builds.get(main)?.prepared ?? null,
    spec: { name: 'alpine', relation: 'build', isPackage: false, isBase: true },
  };
  const all = [
    ofPackage(pkg, 'self'),
    ...familyOf(pkg).map((member) => ofPackage(member, 'family')),
    ...ofInputs(runtimeInputs.get(pkg) ?? [], 'runtime'),
    // A subpackage looks in its parent's runtime dependencies before its parent's toolchain.
    ...ofInputs(
      buildInputs.filter(({ dependency }) => dependency.runtime),
      'build',
    ),
    ...ofInputs(buildInputs, 'build'),
    ...(main.recipe.variant === 'alpine' ? [alpine] : []),
  ];
  const seen = new Set<string>();
  return all.filter(({ key, state, spec }) => (state || spec.relation === 'self') && !seen.has(key) && seen.add(key));
}

/** The first lines of the scripts that apk runs, if the package depends on their interpreters. */
function scriptShebangsOf({ recipe: { apk }, dependsOnScriptInterpreters }: Package): string[] | undefined {
  const names = dependsOnScriptInterpreters ? [...(apk?.scripts?.given.keys() ?? [])] : [];
  const lines = new Set(names.map((name) => apk?.scripts?.[name]?.value.split('\n', 1)[0] ?? ''));
  return lines.size > 0 ? [...lines].sort() : undefined;
}

export function reportSpecOf(pkg: Package, compiled: CompiledStages, mount: Mounter): ReportSpec {
  const { version, release, description, checks, scan } = pkg.recipe;
  const { target } = pkg.platforms;
  return {
    identity: {
      name: pkg.name,
      version: version?.value,
      release,
      architecture: packageArchitecture(target),
      description: description?.value,
    },
    machine: target.machine,
    cross: pkg.cross && { sysroot: SYSROOT, buildTriple: crossTargetOf(pkg.platforms.build).multiarch },
    allow: checks?.allow ?? [],
    isNoarch: pkg.recipe.noarch || undefined,
    ignoreNeeds: scan?.ignoreNeeds.map(({ value }) => value),
    prebuilt: scan?.prebuilt.length ? scan.prebuilt.map(({ value }) => value) : undefined,
    hasRuntimeApks:
      compiled.runtimeInputs.get(pkg)?.some(({ dependency }) => formatNamed(dependency.kind)) || undefined,
    scriptShebangs: scriptShebangsOf(pkg),
    melange: pkg.melangeScan,
    roots: rootsFor(contextOf(pkg, compiled.options), compiled).map(({ state, spec, rpmListing }) => ({
      ...spec,
      path: mount.read(state, spec.isPackage),
      rpmListing: rpmListing ? mount.read(rpmListing) : undefined,
    })),
  };
}

/** The recipe locations that the warnings of a package's scan can point at. */
export function placesOfReport({ at, recipe: { scan } }: Package): Place[] {
  return [at, ...[scan?.ignoreNeeds ?? [], scan?.ignoreProvides ?? []].flat().map((pattern) => pattern.at)];
}

/**
 * Scans and lints a package. The result has report.json. A published package has no build root in which the scan could
 * find its libraries, so the needs that stay without a supplier are not reported as faults.
 */
export function report(pkg: Package, compiled: CompiledStages, published?: Published): Built<Output> {
  const context = contextOf(pkg, compiled.options);
  const meta = context.progress.work('scan', 'files, needs and lint', pkg.at);
  const specOfScan = (mount: Mounter): ReportSpec => {
    const spec = reportSpecOf(pkg, compiled, mount);
    return publishedFileOf(pkg, published) ? { ...spec, allow: [...spec.allow, 'unresolved'] } : spec;
  };
  const { out } = packagingStep('report', specOfScan, meta, context);
  return built(out, [{ packagingWarnings: [{ state: out, places: placesOfReport(pkg) }] }]);
}
