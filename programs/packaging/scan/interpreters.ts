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

/** The distributions of APKs have no common name for the package of these commands. Wolfi's BusyBox provides neither. */
export const isBasicCommand = (name: string): boolean => /^cmd:(sh|awk)$/.test(name);

/** Whether a dependency can name the supplier: a package of a root, of the same build, or a runtime dependency. */
export const isShipped = (supply: Supply | undefined): supply is Supply =>
  supply !== undefined && supply.isPackage && (supply.installedAs !== undefined || supply.relation !== 'build');

export function interpreterLink(shebang: Shebang, suppliers: Suppliers): Link {
  const command = interpreterOf(shebang);
  return { name: `cmd:${posix.basename(command)}`, supply: suppliers.command(command) };
}

/** The first line of a program that is a script. npm and others install a program as a link to a script elsewhere. */
function shebangOfProgram({ path, target, shebang }: Scanned, suppliers: Suppliers): Shebang | undefined {
  if (!isProgramPath(path)) return undefined;
  const script = target === undefined ? undefined : resolvePath([...suppliers.scanned.keys()], path);
  const isRunnable =
    script !== undefined && script.stat.isFile() && (script.stat.mode & 0o111) !== 0 && !isProgramPath(script.path);
  return isRunnable ? parseShebang(readPart(script.full, 0, LONGEST_SHEBANG).toString()) : shebang;
}

/** The interpreter of a program. A basic command counts only if a known package supplies it, as every system has one. */
export function programLinks(file: Scanned, suppliers: Suppliers): Link[] {
  const shebang = shebangOfProgram(file, suppliers);
  const link = shebang && interpreterLink(shebang, suppliers);
  return link && (!isBasicCommand(link.name) || isShipped(link.supply)) ? [link] : [];
}

/** A dependency on `cmd:python3` does not bring /opt/tools/bin/python3, so a program that names such a path cannot run. */
export function unusualInterpreterMessage(file: Scanned, suppliers: Suppliers): string | false {
  const { command = '' } = shebangOfProgram(file, suppliers) ?? {};
  const isUnusual = command.startsWith('/') && !/^(\/usr)?\/s?bin\/[^/]+$/.test(command);
  return (
    isUnusual &&
    !resolvePath(suppliers.roots, command) &&
    `its interpreter is ${command}, and no dependency has that path; start it with /usr/bin/${posix.basename(command)}`
  );
}

/** The major version of Node.js for each number of its binary interface. */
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
  /** The series of the interpreter, such as 3.11, if no other can load this file. */
  readonly seriesOf: (file: Scanned) => string | undefined;
  readonly command: (series: string) => string;
  /** The names of the files by which a package has its own copy of the interpreter. */
  readonly ownCopy: (series: string) => RegExp;
}

/** Ruby is not here, as its compiled modules link to a library with the series in its soname. */
const LANGUAGES: readonly Language[] = [
  {
    // A module for the stable interface, which ends in .abi3.so, is bound only by its folder.
    seriesOf: ({ path, elf, stat }) =>
      (elf && /\.cpython-(3)(\d+)[a-z]*(?:-[\w-]+)?\.so$/.exec(path)?.slice(1).join('.')) ??
      (stat.isFile()
        ? /^usr\/(?:local\/)?lib(?:64)?\/python(3\.\d+)\/(?:site|dist)-packages\//.exec(path)?.[1]
        : undefined),
    command: (series) => `python${series}`,
    ownCopy: (series) => new RegExp(`^(python${series}|libpython${series}\\D*\\.so.*)$`),
  },
  {
    // A module for Node-API has no such symbol, and works with every version.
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
 * The interpreter that each module needs. A package that has modules for several series of a language chooses among them
 * when it runs, and so needs none in particular.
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
