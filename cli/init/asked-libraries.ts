// Finds the libraries and the programs that the build files of a C or C++ project ask for.
import { posix } from 'node:path';
import type { Contents } from './contents';
import { NOT_PRODUCT } from './manifests';

/** For each library, the names that its pkg-config module may have, best first. */
export type AskedLibrary = readonly string[];

/** The first group of each pattern has a list of pkg-config modules, perhaps with versions and keywords between them. */
const MODULE_LISTS = [
  /\$PKG_CONFIG --exists --print-errors \\"([^"\\]+)/g,
  /PKG_CHECK_MODULES\w*\(\s*[^,]+,([^,)]+)/g,
  /(?<![\w.])dependency\(\s*((?:'[^']*'\s*,?\s*)+)/g,
  /pkg_(?:check_modules|search_module)\s*\(\s*\w+([^)]*)/gi,
  /(?:pkg-config|PKG_?CONFIG[)}])(?: +--[\w-]+)+((?: +[a-z][\w.+-]*)+)/g,
];

/** The first group of each pattern has names of libraries that are found without pkg-config. */
const LIBRARY_LISTS = [
  /AC_CHECK_LIB\(\s*\[?([\w+-]+)/g,
  /AC_SEARCH_LIBS\([^,]*,([^,)]+)/g,
  /^\s*LIBS="-l([\w+-]+) /gm,
  /find_library\(\s*'([\w+-]+)'/g,
  /find_package\s*\(\s*(\w+)/gi,
  /(curses)/gi,
];
const LINKED_IN_MAKEFILE = /[ =]-l([a-z][\w+-]*)/g;

const OTHER_NAMES = new Map([
  ['z', 'zlib'],
  ['curses', 'ncursesw'],
  ['termcap', 'ncursesw'],
  ['libxml2', 'libxml-2.0'],
  ['xml2', 'libxml-2.0'],
  ['yaml', 'yaml-0.1'],
  ['freetype', 'freetype2'],
  ['acl', 'libacl'],
]);

/** These are part of the C library, are tools, or serve only tests and other systems. */
const NO_LIBRARY =
  /^(c|m|dl|rt|util|nsl|socket|resolv|intl|iconv|inet|bsd|pthreads?|threads|atomic|python\d?|perl|git|pkgconfig|doxygen|gtest|gmock|check|cmocka|benchmark|catch2|valgrind|systemd|bash-completion)$/;

const buildTextsOf = ({ texts }: Contents, files: RegExp): string[] =>
  [...texts].flatMap(([path, text]) =>
    files.test(posix.basename(path)) && !NOT_PRODUCT.test(path) ? text.replace(/^\s*(#|dnl ).*/gm, '') : [],
  );

/** `files` matches the names of the build system's files. */
export function askedLibraries(contents: Contents, files: RegExp): AskedLibrary[] {
  const texts = buildTextsOf(contents, files);
  const wordsIn = (patterns: readonly RegExp[]): string[] =>
    patterns
      .flatMap((pattern) => texts.flatMap((text) => [...text.matchAll(pattern)]))
      .flatMap(([, list = '']) => list.replace(/\$\{?\w+\}?|[<>=]+\s*\S+/g, ' ').match(/[a-z][\w.+-]*/gi) ?? []);
  const modules = wordsIn(MODULE_LISTS).filter((name) => !/^[A-Z_]+$/.test(name) || /^SDL/.test(name));
  const others = wordsIn(files.test('Makefile') ? [LINKED_IN_MAKEFILE] : LIBRARY_LISTS).map((name) =>
    name.toLowerCase(),
  );
  const all = [
    ...modules.map((name) => [name, ...[OTHER_NAMES.get(name) ?? []].flat()]),
    ...others.map((name) => [...[OTHER_NAMES.get(name) ?? []].flat(), name, `lib${name}`]),
  ].filter((names) => !names.some((name) => NO_LIBRARY.test(name)));
  return [...new Map(all.map((names) => [names.join(), names])).values()];
}

/** The packages that have these programs are named alike in all distributions. */
const PROGRAMS = {
  bison: /AC_PROG_YACC|for ac_prog in 'bison -y'|find_program\(\s*'bison'|find_package\s*\(\s*BISON/i,
  flex: /A[CM]_PROG_LEX|for ac_prog in flex lex|find_program\(\s*'flex'|find_package\s*\(\s*FLEX/i,
  gettext: /AM_GNU_GETTEXT|import\('i18n'\)|find_package\s*\(\s*Gettext/i,
  gperf: /find_program\(\s*'gperf'|\[gperf\]/,
  asciidoc: /AC_(CHECK|PATH)_PROGS?\([^)]*\ba2x\b|find_program\(\s*'a2x'/,
  scdoc: /\bscdoc\b/,
  python3: /AM_PATH_PYTHON|find_package\s*\(\s*Python/i,
};

export function askedPrograms(contents: Contents, files: RegExp): string[] {
  const texts = buildTextsOf(contents, files);
  return Object.entries(PROGRAMS).flatMap(([name, pattern]) => (texts.some((text) => pattern.test(text)) ? name : []));
}
