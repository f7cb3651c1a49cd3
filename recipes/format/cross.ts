// The keys with which a recipe is built for another architecture than the builder's.
import { parsePlatform } from './platform';
import { list, map, optional, record, refined, required, text, type ValueOf } from './shape';

/** As a `buildPlatform`, this word stands for the builder's own platform. */
export const WORKER = 'worker';
/** As the `platform` of a dependency, this word stands for the platform that the package is built for. */
export const TARGET = 'target';

/** The folder of a cross build that has the target's libraries. No real program names it, so the lint can search for it. */
export const SYSROOT = '/pkgsmith-sysroot';
/** The folder of a cross build that has the wrappers of the compilers, and the files for CMake and Meson. */
export const CROSS_TOOLS = '/pkgsmith-cross';
/** The folder of the wrappers, which is first in a cross build's PATH. */
export const CROSS_BIN = `${CROSS_TOOLS}/bin`;

/** These names become parts of file names and of variables. */
const nameShape = refined(text, (name, diagnostics, key) =>
  /^[\w/][\w./+-]*$/.test(name.value) && (key === 'toolPrefix' || !name.value.includes('/'))
    ? name
    : diagnostics.error('BadValue', `${key}: use only letters, digits and . _ + -`, name),
);

const compilerShape = refined(
  record('a cross compiler', {
    triple: required(nameShape, "The target's GNU triple, such as aarch64-alpine-linux-musl"),
    install: list(text, 'The packages that have the compiler.'),
    sysroot: list(text, "The target's packages that every program needs, such as its C library."),
    cc: list(text, 'The C compiler and its arguments. Default: TRIPLE-gcc'),
    cxx: list(text, 'The C++ compiler and its arguments. Default: TRIPLE-g++'),
    toolPrefix: optional(nameShape, 'The text before ar, strip and the other binary tools. Default: TRIPLE-'),
    rustTarget: optional(
      nameShape,
      "Rust's name for the target. Default: the usual one for the C library in the triple",
    ),
  }),
  (compiler, diagnostics, name) => {
    const platform = diagnostics.attempt(() => parsePlatform(name, compiler.at));
    return platform && { ...compiler, platform };
  },
);

export type WrittenCompiler = ValueOf<typeof compilerShape>;

export const crossCompilersField = map(compilerShape, 'For each target platform, the compiler of a cross build.');
