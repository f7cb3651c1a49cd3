// Works out the compiler and the sysroot of a cross build.
import { type Diagnostic, quoted } from '../../lib/diagnostics/diagnostics';
import type { LocatedString, Place } from '../../lib/diagnostics/place';
import { TARGET, WORKER, type WrittenCompiler } from '../format/cross';
import type { BuildScope, RootImage } from '../format/distribution';
import type { FormatName } from '../format/format-names';
import type { Platforms } from '../format/platform';
import type { Recipe } from '../format/recipe';
import { crossTargetOf } from './cross-targets';

export interface CrossCompiler {
  readonly triple: string;
  /** The commands of the real compilers, without the options for the sysroot. */
  readonly cc: readonly string[];
  readonly cxx: readonly string[];
  readonly toolPrefix: string;
  readonly rustTarget: string;
  /** Whether the root gets the distribution's Rust compiler. */
  readonly hasRust: boolean;
  /** The folder under /usr/lib that has the target's libraries, if the distribution has such folders. */
  readonly multiarch?: string;
  /** The packages that the compiler adds to the build's root, and to its sysroot. */
  readonly install: readonly LocatedString[];
  readonly sysroot: readonly LocatedString[];
}

/** A build that runs on another architecture than its target's. */
export interface CrossBuild {
  /** This is absent if the build needs no C compiler or linker, as for a pure Go program. */
  readonly compiler?: CrossCompiler;
  /** The text before the names of the target's `strip` and its other binary tools, if the root has them. */
  readonly toolPrefix?: string;
  /** The packages that the cross build adds to its root. */
  readonly install: readonly LocatedString[];
  /** The packages that are unpacked into the sysroot. */
  readonly sysroot: readonly LocatedString[];
  /** The reason why the build is impossible. It is reported only if the requested `--target` needs the package. */
  readonly fault?: Diagnostic;
}

/** A recipe on one distribution. `install` also has the packages that its pipelines need. */
interface Placed extends BuildScope {
  readonly recipe: Recipe;
  readonly install: readonly LocatedString[];
  readonly rootKind?: FormatName;
  readonly rootImage?: RootImage;
}

/**
 * Whether a recipe uses one of the keys for cross builds. A recipe that only names a fixed `buildPlatform` does not, and
 * it has to bring its own compiler and libraries.
 */
export const usesCrossKeys = ({ buildPlatform, given, dependencies }: Recipe): boolean =>
  buildPlatform?.value === WORKER ||
  given.has('sysroot') ||
  given.has('crossCompilers') ||
  dependencies.some(({ platform, to }) => platform?.value === TARGET && !to);

export const isCrossBuild = (recipe: Recipe, { build, target }: Platforms): boolean =>
  recipe.buildPlatform !== undefined && usesCrossKeys(recipe) && build.machine !== target.machine;

/** Matches the requests for a package of one of these names, with or without a version in the name. */
const requestFor = (names: string): RegExp => new RegExp(String.raw`^(${names})(-[\d.]+)?($|[\s=<>~/@(])`);
const WANTS_C = requestFor('gcc|cmd:g?cc');
const WANTS_CXX = requestFor(String.raw`g\+\+|gcc-c\+\+|clang|build-essential|build-base`);
const WANTS_RUST = requestFor('cargo|cmd:cargo|rustc|rust');
const WANTS_BINUTILS = requestFor('binutils');

const asksFor = ({ install, recipe }: Pick<Placed, 'install' | 'recipe'>, pattern: RegExp): boolean =>
  [...install, ...recipe.dependencies.flatMap(({ kind, name }) => (kind === 'apk' || kind === 'deb' ? name : []))].some(
    ({ value }) => pattern.test(value),
  );

/** Whether a build links to the target's libraries, as far as its recipe shows. */
export const needsCrossCompiler = (placed: Pick<Placed, 'install' | 'recipe' | 'rootKind'>): boolean =>
  placed.recipe.sysroot.length > 0 ||
  (placed.rootKind !== undefined && placed.recipe.dependencies.some(({ platform }) => platform?.value === TARGET)) ||
  [WANTS_C, WANTS_CXX, WANTS_RUST].some((pattern) => asksFor(placed, pattern));

const debianPackage = (tool: string, triple: string): string => `${tool}-${triple.replace('_', '-')}`;

function debianCompiler(placed: Placed, at: Place): CrossCompiler {
  const { debianTriple: triple, multiarch, rust } = crossTargetOf(placed.platforms.target);
  const located = (names: readonly string[]): LocatedString[] => names.map((value) => ({ value, at }));
  const compilers = ['gcc', ...(asksFor(placed, WANTS_CXX) ? ['g++'] : [])];
  // A native root has GCC's own libraries through the compiler, and the scan must find the same ones in the sysroot.
  const libraries = ['libc6-dev', 'libatomic1', 'libgomp1', 'libstdc++6'];
  return {
    triple,
    cc: [`${triple}-gcc`],
    cxx: [`${triple}-g++`],
    toolPrefix: `${triple}-`,
    rustTarget: rust,
    hasRust: asksFor(placed, WANTS_RUST),
    multiarch,
    install: located(compilers.map((name) => debianPackage(name, triple))),
    sysroot: located([...libraries, ...(asksFor(placed, WANTS_RUST) ? ['libstd-rust-dev'] : [])]),
  };
}

/** Rust's name for a target ends in the C library and the ABI, as the GNU triple does. `onDebian` is Rust's name for the target on Debian. */
function usualRustTarget(triple: string, onDebian: string): string {
  const ending = /-((?:gnu|musl)\w*)$/.exec(triple)?.[1];
  // Rust has no ARMv5 with hardware floats, and its plain "arm" is ARMv6.
  return ending ? onDebian.replace(/\w+$/, ending).replace(/^armv5te(?=.*hf$)/, 'arm') : onDebian;
}

function namedCompiler(written: WrittenCompiler, placed: Placed): CrossCompiler {
  const [triple, { multiarch, rust }] = [written.triple.value, crossTargetOf(written.platform)];
  const command = (words: readonly LocatedString[], usual: string): string[] =>
    words.length > 0 ? words.map(({ value }) => value) : [`${triple}-${usual}`];
  return {
    triple,
    cc: command(written.cc, 'gcc'),
    cxx: command(written.cxx, 'g++'),
    toolPrefix: written.toolPrefix?.value ?? `${triple}-`,
    rustTarget: written.rustTarget?.value ?? usualRustTarget(triple, rust),
    hasRust: asksFor(placed, WANTS_RUST),
    multiarch: placed.rootKind === 'deb' ? multiarch : undefined,
    install: written.install,
    sysroot: written.sysroot,
  };
}

/** A build that compiles no C may still ask for binutils, as the pipeline `strip` does, and then it gets the target's. */
function withoutCompiler(placed: Placed, written: WrittenCompiler | undefined, at: Place): CrossBuild {
  const none = { install: [], sysroot: [] };
  if (!asksFor(placed, WANTS_BINUTILS)) return none;
  if (written) return { ...none, install: written.install, toolPrefix: namedCompiler(written, placed).toolPrefix };
  if (placed.rootKind !== 'deb') return none;
  const { debianTriple: triple } = crossTargetOf(placed.platforms.target);
  return { ...none, install: [{ value: debianPackage('binutils', triple), at }], toolPrefix: `${triple}-` };
}

export function crossBuildOf(placed: Placed): CrossBuild | undefined {
  const { recipe, platforms, distribution, rootKind, rootImage } = placed;
  if (!isCrossBuild(recipe, platforms)) return undefined;
  const [{ target }, at] = [platforms, recipe.buildPlatform?.at ?? recipe.at];
  const impossible = (message: string, place: Place): CrossBuild => ({
    install: [],
    sysroot: [],
    fault: { code: 'NoCrossBuild', message, at: place },
  });
  const among = (named?: ReadonlyMap<string, WrittenCompiler>): WrittenCompiler | undefined => {
    const all = [...(named?.values() ?? [])];
    return (
      all.find(({ platform }) => platform.id === target.id) ??
      all.find(({ platform }) => platform.machine === target.machine)
    );
  };
  const own = among(recipe.crossCompilers);
  const kind = rootImage || rootKind === 'rpm' ? undefined : rootKind;
  const written = own ?? (kind && among(distribution[kind]?.crossCompilers));
  if (!own && !needsCrossCompiler(placed)) return withoutCompiler(placed, written, at);

  const compiler = written ? namedCompiler(written, placed) : kind === 'deb' ? debianCompiler(placed, at) : undefined;
  const sysroot = [...recipe.sysroot, ...(compiler?.sysroot ?? [])];
  if (!kind && sysroot[0])
    return impossible(
      `only a root from APK or Debian repositories can have packages for ${target.id} in a sysroot; take the libraries from a dependency with "platform: target"`,
      sysroot[0].at,
    );
  if (compiler) return { compiler, toolPrefix: compiler.toolPrefix, install: compiler.install, sysroot };
  const places = kind ? `the recipe or of the Pkgfile's ${quoted(kind)}` : 'the recipe';
  return impossible(`there is no cross compiler for ${target.id}; name one under "crossCompilers" of ${places}`, at);
}
