// Substitutes a melange file's variables and expands its pipelines, for one platform.
import type { Diagnostics } from '../../lib/diagnostics/diagnostics';
import type { LocatedString } from '../../lib/diagnostics/place';
import { Budget } from '../../lib/template/budget';
import type { Platform } from '../format/platform';
import { type CompiledStep, StepCompiler } from './compile-steps';
import { holds } from './condition';
import type { MelangeEnvironment } from './format/environment';
import type { MelangeFile, MelangeMember } from './format/file';
import type { MelangeLibrary } from './library';
import { type Names, Scope, Substituter } from './substitution';
import { folderNames, packageNames, platformNames, subpackageNames, variablesOf, WORKSPACE } from './variables';

/** The settings that melange takes as flags. */
export interface CompileSettings {
  readonly platform: Platform;
  readonly library: MelangeLibrary;
  /** The variables of the env files. */
  readonly environment: ReadonlyMap<string, string>;
  /** The names of the build options that are on. */
  readonly options: readonly string[];
  /** Leaves out each step's `runs`, for a caller that only wants to know the file's needs. */
  readonly skipsScripts?: boolean;
}

export interface CompiledTest {
  readonly environment?: MelangeEnvironment;
  /** The packages of the test root: those that the test lists, those that its steps need, and the tested package. */
  readonly packages: readonly LocatedString[];
  readonly steps: readonly CompiledStep[];
}

export interface CompiledMember {
  readonly written: MelangeMember;
  readonly steps: readonly CompiledStep[];
  readonly test?: CompiledTest;
}

export interface CompiledFile {
  /** The file, with the changes of the build options. */
  readonly file: MelangeFile;
  /** The packages of the build root, including those that the steps need. */
  readonly packages: readonly LocatedString[];
  readonly environment: ReadonlyMap<string, string>;
  /** The main package, followed by the subpackages. Subpackages with a false `if` are included. */
  readonly members: readonly [CompiledMember, ...CompiledMember[]];
  /** Whether a substitution has read a name such as `build.arch`. If none has, the result holds for every platform. */
  readonly readsPlatform: boolean;
}

export const CACHE_FOLDER = '/var/cache/melange';

const DEFAULT_VARIABLES = Object.entries({
  HOME: WORKSPACE,
  GOPATH: `${WORKSPACE}/.cache/go`,
  GOMODCACHE: `${CACHE_FOLDER}/gomodcache`,
  UV_CACHE_DIR: `${CACHE_FOLDER}/uv`,
  PIP_CACHE_DIR: `${CACHE_FOLDER}/pip`,
  COMPOSER_CACHE_DIR: `${CACHE_FOLDER}/composer`,
  npm_config_cache: `${CACHE_FOLDER}/npm`,
});

export const runs = (step: Pick<CompiledStep, 'if'>): boolean => !step.if?.value || holds(step.if);

function needsOf(steps: readonly CompiledStep[], diagnostics: Diagnostics): LocatedString[] {
  return steps.flatMap((step) =>
    diagnostics.attempt(() => runs(step)) ? [...(step.needs ?? []), ...needsOf(step.children, diagnostics)] : [],
  );
}

/**
 * Applies the enabled build options to a file's variables and packages. As in melange, this happens after the early
 * substitution pass.
 */
function withOptions(
  file: MelangeFile,
  names: readonly string[],
): { file: MelangeFile; packages: readonly LocatedString[] } {
  const vars = new Map(file.vars);
  let packages = file.environment?.contents?.packages ?? [];
  for (const option of names.flatMap((name) => file.options.get(name) ?? [])) {
    for (const [name, text] of option.vars) vars.set(name, text);
    const { add = [], remove = [] } = option.environment?.contents?.packages ?? {};
    packages = [...packages, ...add].filter(({ value }) => remove.every((other) => other.value !== value));
  }
  return { file: { ...file, vars }, packages };
}

/**
 * Returns the environment that steps start with. The file's own variables override those of the env files, and
 * melange's defaults fill in any that are unset or empty.
 */
export function environmentOf(file: MelangeFile, fromEnvFiles: ReadonlyMap<string, string>): Map<string, string> {
  const environment = new Map(fromEnvFiles);
  for (const [name, { value }] of file.environment?.environment ?? []) environment.set(name, value);
  for (const [name, value] of DEFAULT_VARIABLES) if (!environment.get(name)) environment.set(name, value);
  return environment;
}

export function compileFile(written: MelangeFile, settings: CompileSettings, diagnostics: Diagnostics): CompiledFile {
  const { file, packages } = withOptions(written, settings.options);
  const substituter = new Substituter();
  const platform = new Map(platformNames(settings.platform));
  let readsPlatform = false;
  const ofPlatform: Names = {
    get(name) {
      readsPlatform ||= platform.has(name);
      return platform.get(name);
    },
    keys: () => platform.keys(),
  };
  const ofFile = new Map([
    ...packageNames(file.package),
    ...folderNames(file),
    ...[...file.options.keys(), ...settings.options].map(
      (name) => [`options.${name}.enabled`, String(settings.options.includes(name))] as const,
    ),
  ]);
  const known = new Scope(substituter, ofFile, ofPlatform);
  const description = new Map([['package.description', file.package.description?.value ?? '']]);
  const variables = variablesOf(file, new Scope(substituter, description, known), substituter, new Budget());
  const [build, tests] = [true, false].map(
    (isBuild) => new StepCompiler(settings.library, substituter, diagnostics, isBuild, settings.skipsScripts),
  ) as [StepCompiler, StepCompiler];

  const compileMember = (
    member: MelangeMember,
    { pipeline, test }: Pick<MelangeFile, 'pipeline' | 'test'>,
  ): CompiledMember => {
    const own = member === file.package ? known : new Scope(substituter, subpackageNames(member.name.value), known);
    const names = new Scope(substituter, variables, own);
    const steps = build.compile(pipeline, names);
    if (!test) return { written: member, steps };
    const testSteps = tests.compile(test.pipeline, names);
    const testPackages = [
      ...(test.environment?.contents?.packages ?? []),
      ...needsOf(testSteps, diagnostics),
      member.name,
    ];
    return {
      written: member,
      steps,
      test: { environment: test.environment, packages: testPackages, steps: testSteps },
    };
  };
  const members = [
    compileMember(file.package, file),
    ...file.subpackages.map((part) => compileMember(part, part)),
  ] as const;

  return {
    file,
    environment: environmentOf(file, settings.environment),
    members,
    packages: [...packages, ...members.flatMap(({ steps }) => needsOf(steps, diagnostics))],
    readsPlatform,
  };
}

/** Every step of a file's builds and tests, at any depth and under any condition. */
export function stepsOf({ members }: CompiledFile): CompiledStep[] {
  const all = members.flatMap(({ steps, test }) => [...steps, ...(test?.steps ?? [])]);
  // Steps are added to the list during the loop, which then visits them too.
  for (const { children } of all) all.push(...children);
  return all;
}
