// Finds the interpreters that a package's programs and compiled modules need.
import { posix } from 'node:path';
import { piecesOf, readPart } from '../../../lib/io/files';
import { resolvePath } from '../../../lib/io/resolve-path';
import type { Link, Supply } from '../../../packaging/contract/specs';
import { interpreterOf, LONGEST_SHEBANG, parseShebang, type Scanned, type Shebang } from './scan';
import type { Suppliers } from './suppliers';

/** A script in one of these folders is a program. Any other, such as an example or a test, may never be run. */
const PROGRAM = /^((usr\/(local\/)?|opt\/([^/]+\/){1,2})?s?bin\/[^/]+|usr\/games\/[^/]+|usr\/(local\/)?libexec\/.+)$/;
const NEVER_RUN =
  /^usr\/(local\/)?(share\/(doc|man|info)|src|lib\/debug)\/|\/(examples?|samples?|tests?|node_modules)\//;
const DOCUMENT = /^usr\/(local\/)?(share\/doc|src|lib\/debug)\//;

export const isProgramPath = (path: string): boolean => PROGRAM.test(path) && !NEVER_RUN.test(path);

/**
 * Whether a need is `cmd:sh` or `cmd:awk`. APK distributions have no common name by which to depend on these commands:
 * Wolfi's BusyBox provides neither.
 */
export const isBasicCommand = (name: string): boolean => /^cmd:(sh|awk)$/.test(name);

/**
 * Whether the supplier is a package that others can depend on: a package installed in a root, a package of the same
 * build, or a runtime dependency.
 */
export const isShipped = (supply: Supply | undefined): supply is Supply =>
  supply !== undefined && supply.isPackage && (supply.installedAs !== undefined || supply.relation !== 'build');

export function interpreterLink(shebang: Shebang, suppliers: Suppliers): Link {
  const command = interpreterOf(shebang);
  return { name: `cmd:${posix.basename(command)}`, supply: suppliers.command(command) };
}

/**
 * Returns the shebang of a program that is a script. It follows symlinks, because npm and other tools install a program
 * as a symlink to a script elsewhere.
 */
function shebangOfProgram({ path, target, shebang }: Scanned, suppliers: Suppliers): Shebang | undefined {
  if (!isProgramPath(path)) return undefined;
  const script = target === undefined ? undefined : resolvePath([...suppliers.scanned.keys()], path);
  const isRunnable =
    script !== undefined && script.stat.isFile() && (script.stat.mode & 0o111) !== 0 && !isProgramPath(script.path);
  return isRunnable ? parseShebang(readPart(script.full, 0, LONGEST_SHEBANG).toString()) : shebang;
}

/**
 * Returns a program's need for its interpreter. Every system has `sh` and `awk`, so those count only if a known package
 * supplies them.
 */
export function programLinks(file: Scanned, suppliers: Suppliers): Link[] {
  const shebang = shebangOfProgram(file, suppliers);
  const link = shebang && interpreterLink(shebang, suppliers);
  return link && (!isBasicCommand(link.name) || isShipped(link.supply)) ? [link] : [];
}

/**
 * Returns a warning if a program's shebang names a non-standard path that no dependency has. A dependency on
 * `cmd:python3` does not install /opt/tools/bin/python3, so such a program cannot run.
 */
export function unusualInterpreterMessage(file: Scanned, suppliers: Suppliers): string | false {
  const { command = '' } = shebangOfProgram(file, suppliers) ?? {};
  const isUnusual = command.startsWith('/') && !/^(\/usr)?\/s?bin\/[^/]+$/.test(command);
  return (
    isUnusual &&
    !resolvePath(suppliers.roots, command) &&
    `its interpreter is ${command}, and no dependency has that path; start it with /usr/bin/${posix.basename(command)}`
  );
}

/** The major version of Node.js for each ABI version (NODE_MODULE_VERSION). */
const NODE_VERSIONS = new Map(
  Object.entries({
    83: 14,
    88: 15,
    93: 16,
    102: 17,
    108: 18,
    111: 19,
    115: 20,
    120: 21,
    127: 22,
    131: 23,
    137: 24,
    141: 25,
  }),
);

function firstMatchIn({ full }: Scanned, pattern: RegExp): string | undefined {
  let text = '';
  for (const piece of piecesOf(full)) {
    text = text.slice(-64) + piece.toString('latin1');
    const found = pattern.exec(text)?.[1];
    if (found) return found;
  }
  return undefined;
}

interface Language {
  /** Returns the interpreter's release series, such as 3.11, if only that series can load the file. */
  readonly seriesOf: (file: Scanned) => string | undefined;
  readonly command: (series: string) => string;
  /** Matches the file names which show that a package bundles its own copy of the interpreter. */
  readonly ownCopy: (series: string) => RegExp;
}

/** Ruby is not here, as its compiled modules link to a library with the series in its soname. */
const LANGUAGES: readonly Language[] = [
  {
    // A module for the stable ABI, which ends in .abi3.so, is tied to a series only by the folder that it is in.
    seriesOf: ({ path, elf, stat }) =>
      (elf && /\.cpython-(3)(\d+)[a-z]*(?:-[\w-]+)?\.so$/.exec(path)?.slice(1).join('.')) ??
      (stat.isFile()
        ? /^usr\/(?:local\/)?lib(?:64)?\/python(3\.\d+)\/(?:site|dist)-packages\//.exec(path)?.[1]
        : undefined),
    command: (series) => `python${series}`,
    ownCopy: (series) => new RegExp(`^(python${series}|libpython${series}\\D*\\.so.*)$`),
  },
  {
    // A Node-API module has no `node_register_module_v…` symbol, and works with every version.
    seriesOf: (file) =>
      file.elf && file.path.endsWith('.node')
        ? NODE_VERSIONS.get(firstMatchIn(file, /node_register_module_v(\d+)\0/) ?? '')?.toString()
        : undefined,
    command: () => 'node',
    ownCopy: () => /^(node|libnode\.so.*)$/,
  },
  {
    seriesOf: (file) =>
      file.elf && /\/auto\/.*\.so$/.test(file.path) ? firstMatchIn(file, /\0v(5\.\d+)\.\d+\0/) : undefined,
    command: () => 'perl',
    ownCopy: () => /^(perl|libperl\.so.*)$/,
  },
];

/**
 * Finds the interpreter that each module needs. A package with modules for several series of one language chooses among
 * them at run time, and so depends on no particular series.
 */
export function moduleLinks(
  files: readonly Scanned[],
  architecture: string | undefined,
  suppliers: Suppliers,
): Map<Scanned, Link> {
  const candidates = files.filter(
    (file) => !DOCUMENT.test(file.path) && (!file.elf || file.elf.architecture === architecture),
  );
  const family = [...suppliers.scanned.values()].flat();
  return new Map(
    LANGUAGES.flatMap(({ seriesOf, command, ownCopy }) => {
      const modules = candidates.map((file) => ({ file, series: seriesOf(file) })).filter(({ series }) => series);
      const [series, another] = new Set(modules.map((module) => module.series));
      if (!series || another) return [];
      const [supply, copy] = [suppliers.command(command(series)), ownCopy(series)];
      if (supply?.relation !== 'family' && family.some(({ path, elf }) => elf && copy.test(posix.basename(path))))
        return [];
      return modules.map(({ file }) => [file, { name: `cmd:${command(series)}`, supply, series }] as const);
    }),
  );
}
