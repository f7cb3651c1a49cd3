// The files that point a cross build's tools at its sysroot. The compilers get their options from wrappers, because many
// projects copy the value of CC into their programs.
import scripts from '../../generated/cross-scripts.json';
import { type Action, file } from '../../llb/file';
import { SCRATCH, type State } from '../../llb/state';
import type { CrossCompiler } from '../../recipes/expand/cross';
import { crossTargetOf } from '../../recipes/expand/cross-targets';
import { shellQuote } from '../../recipes/expand/shell';
import { CROSS_BIN, CROSS_TOOLS, SYSROOT } from '../../recipes/format/cross';
import type { Platform } from '../../recipes/format/platform';
import type { PackageContext } from '../package-context';

const HELPERS = ['make-for-target', 'pkg-config-for-build', 'remove-sysroot'] as const;

/** A wrapper may have the name of the program that it runs, so it first takes its own folder out of PATH. */
const wrapper = (lines: string): string => `#!/bin/sh
rest=:$PATH:
case $rest in *:${CROSS_BIN}:*) rest=\${rest%%:${CROSS_BIN}:*}:\${rest#*:${CROSS_BIN}:} ;; esac
rest=\${rest#:}
PATH=\${rest%:}
${lines}
`;

function compilerWrapper(command: readonly string[], { multiarch }: CrossCompiler): string {
  // Debian's cross compiler has a copy of the C library that gets no security updates. With -B the sysroot's comes first.
  const preferred = multiarch ? [`-B${SYSROOT}/usr/lib/${multiarch}`] : [];
  const options = [`--sysroot=${SYSROOT}`, `-ffile-prefix-map=${SYSROOT}=`, ...preferred];
  return wrapper(`exec ${[...command, ...options].map(shellQuote).join(' ')} "$@"`);
}

/** A distribution's rustc has only the standard library of its own platform, and the sysroot may have the target's. */
const rustWrapper = ({ rustTarget }: CrossCompiler): string =>
  wrapper(`case " $* " in
  *" --sysroot"*) ;;
  *" --target"[\\ =]"${rustTarget} "*) [ ! -d ${SYSROOT}/usr/lib/rustlib/${rustTarget} ] ||
    exec rustc --sysroot ${SYSROOT}/usr --remap-path-prefix ${SYSROOT}= "$@" ;;
esac
exec rustc "$@"`);

/** CMake would otherwise find a package's files through the symlink /lib, and take the sysroot's top for their prefix. */
const PREFER_USR = 'list(APPEND CMAKE_PREFIX_PATH /usr)\n';

const cmakeToolchain = ({ triple, multiarch }: CrossCompiler, { machine }: Platform): string =>
  Object.entries({
    SYSTEM_NAME: 'Linux',
    SYSTEM_PROCESSOR: machine.replace('powerpc', 'ppc').replace(/^armv\d$/, '$&l'),
    SYSROOT,
    C_COMPILER: `${CROSS_BIN}/${triple}-gcc`,
    CXX_COMPILER: `${CROSS_BIN}/${triple}-g++`,
    ...(multiarch && { LIBRARY_ARCHITECTURE: multiarch }),
    FIND_ROOT_PATH_MODE_PROGRAM: 'NEVER',
    FIND_ROOT_PATH_MODE_LIBRARY: 'ONLY',
    FIND_ROOT_PATH_MODE_INCLUDE: 'ONLY',
    FIND_ROOT_PATH_MODE_PACKAGE: 'ONLY',
  })
    .map(([name, value]) => `set(CMAKE_${name} ${value})\n`)
    .join('') + PREFER_USR;

function mesonCrossFile({ triple, toolPrefix, rustTarget }: CrossCompiler, target: Platform): string {
  const { mesonFamily, isBigEndian } = crossTargetOf(target);
  // Meson before 1.3 knows pkg-config only as "pkgconfig".
  return `[binaries]
c = '${triple}-gcc'
cpp = '${triple}-g++'
rust = ['rustc', '--target', '${rustTarget}', '-C', 'linker=${CROSS_BIN}/${triple}-gcc']
${['ar', 'nm', 'objcopy', 'strip'].map((tool) => `${tool} = '${toolPrefix}${tool}'`).join('\n')}
pkg-config = 'pkg-config'
pkgconfig = 'pkg-config'
cmake = 'cmake'

[properties]
sys_root = '${SYSROOT}'
needs_exe_wrapper = true

[host_machine]
system = 'linux'
cpu_family = '${mesonFamily}'
cpu = '${target.machine}'
endian = '${isBigEndian ? 'big' : 'little'}'
`;
}

/** The layer that a cross build's root gets. The sysroot's folder is there even if nothing goes into it. */
export function crossTools({ pkg, progress }: PackageContext): State {
  const [compiler, { target }] = [pkg.cross?.compiler, pkg.platforms];
  const write = (path: string, text: string): Action => ({
    write: `${CROSS_TOOLS}/${path}`,
    data: Buffer.from(text),
    mode: path.startsWith('bin/') ? 0o755 : 0o644,
  });
  const ofCompiler = compiler && [
    write(`bin/${compiler.triple}-gcc`, compilerWrapper(compiler.cc, compiler)),
    write(`bin/${compiler.triple}-g++`, compilerWrapper(compiler.cxx, compiler)),
    ...(compiler.hasRust ? [write('bin/rustc', rustWrapper(compiler))] : []),
    write('toolchain.cmake', cmakeToolchain(compiler, target)),
    write('meson.ini', mesonCrossFile(compiler, target)),
  ];
  return file(
    SCRATCH,
    [
      { mkdir: SYSROOT },
      { mkdir: CROSS_BIN },
      ...HELPERS.map((name) => write(`bin/${name}`, `#!/bin/sh\n${scripts[name]}`)),
      ...(ofCompiler ?? []),
    ],
    progress.plumbing('sysroot', 'wrappers', pkg.recipe.buildPlatform?.at ?? pkg.at),
  );
}
