// The environment variables that point the tools of a cross build at its target.
import { CROSS_BIN, CROSS_TOOLS, SYSROOT } from '../format/cross';
import type { Platforms } from '../format/platform';
import type { Recipe } from '../format/recipe';
import { type CrossBuild, type CrossCompiler, usesCrossKeys } from './cross';
import { crossTargetOf } from './cross-targets';
import type { Step } from './steps';

const BINARY_TOOLS = ['ar', 'nm', 'objcopy', 'objdump', 'ranlib', 'readelf', 'strip'];

/** The folders of the target in which its linker and pkg-config look, without the sysroot's own path. */
const libraryFoldersOf = ({ multiarch }: CrossCompiler): string[] => [
  ...(multiarch ? [`/usr/lib/${multiarch}`, `/lib/${multiarch}`] : []),
  '/usr/lib',
  '/lib',
];

function variablesOf(compiler: CrossCompiler, { build, target }: Platforms): Record<string, string> {
  const { triple, rustTarget, multiarch } = compiler;
  const inSysroot = (folders: readonly string[]): string[] => folders.map((folder) => SYSROOT + folder);
  const libraries = libraryFoldersOf(compiler);
  const [includes, modules] = [
    ['/usr/include', ...(multiarch ? [`/usr/include/${multiarch}`] : [])],
    [...libraries.filter((folder) => folder.startsWith('/usr')), '/usr/share'].map((folder) => `${folder}/pkgconfig`),
  ];
  return {
    BUILD: triple.includes('musl') ? `${build.machine}-linux-${build.libc}` : crossTargetOf(build).debianTriple,
    HOST: triple,
    TARGET: triple,
    CC: `${triple}-gcc`,
    CXX: `${triple}-g++`,
    PKG_CONFIG: 'pkg-config',
    PKG_CONFIG_SYSROOT_DIR: SYSROOT,
    PKG_CONFIG_LIBDIR: inSysroot(modules).join(':'),
    // Without this variable, pkgconf also puts the sysroot before the installation folders that a build reads with --variable.
    PKG_CONFIG_FDO_SYSROOT_RULES: '1',
    // pkgconf prints no option for a folder on these lists. Such options would end up in the package's own files.
    PKG_CONFIG_SYSTEM_LIBRARY_PATH: [...libraries, ...inSysroot(libraries)].join(':'),
    PKG_CONFIG_SYSTEM_INCLUDE_PATH: [...includes, ...inSysroot(includes)].join(':'),
    // autoconf and Meson take these for the programs that run during the build.
    CC_FOR_BUILD: 'cc',
    CXX_FOR_BUILD: 'c++',
    CFLAGS_FOR_BUILD: '-O2',
    CXXFLAGS_FOR_BUILD: '-O2',
    PKG_CONFIG_FOR_BUILD: 'pkg-config-for-build',
    // The build scripts of Rust's crates take these for the same purpose.
    HOST_CC: 'cc',
    HOST_CXX: 'c++',
    HOST_AR: 'ar',
    HOST_CFLAGS: '-O2',
    HOST_CXXFLAGS: '-O2',
    HOST_PKG_CONFIG: 'pkg-config-for-build',
    CARGO_BUILD_TARGET: rustTarget,
    // The wrapper of rustc takes the wrappers' folder out of PATH, so the linker needs its full path.
    [`CARGO_TARGET_${rustTarget.toUpperCase().replace(/\W/g, '_')}_LINKER`]: `${CROSS_BIN}/${triple}-gcc`,
    CMAKE_TOOLCHAIN_FILE: `${CROSS_TOOLS}/toolchain.cmake`,
    MESON_CROSS_FILE: `${CROSS_TOOLS}/meson.ini`,
    CGO_ENABLED: '1',
    GOARCH: target.architecture,
    ...(target.architecture === 'arm' && { GOARM: target.machine.slice('armv'.length) }),
  };
}

/**
 * Gives the steps of a build their variables for the target. A step's own variables win. In a native build SYSROOT is
 * empty, so that a path such as `$SYSROOT/usr/include` is right in both kinds of build.
 */
export function withCrossVariables(
  steps: readonly Step[],
  { recipe, platforms }: { readonly recipe: Recipe; readonly platforms: Platforms },
  cross: CrossBuild | undefined,
  usualPath = '',
): readonly Step[] {
  if (!usesCrossKeys(recipe)) return steps;
  const { compiler, toolPrefix } = cross ?? {};
  const variables = {
    SYSROOT: cross ? SYSROOT : '',
    ...(toolPrefix && Object.fromEntries(BINARY_TOOLS.map((tool) => [tool.toUpperCase(), toolPrefix + tool]))),
    ...(compiler && variablesOf(compiler, platforms)),
  };
  return steps.map((step) => {
    const environment = new Map([...Object.entries(variables), ...step.environment]);
    if (cross) environment.set('PATH', `${CROSS_BIN}:${environment.get('PATH') ?? usualPath}`);
    return { ...step, environment };
  });
}
