// Maps interpreter commands to the Debian packages that provide them.
import { type InterpreterNeed, nextSeries } from '../interpreter-needs';

/** Every system has these commands, and Debian Policy asks not to depend on their packages. */
const ESSENTIAL = /^(sh|bash|dash|awk|sed|perl|env|true|false|cat)$/;
/** These commands are in a package of the same name. */
const NAMED_AFTER_COMMAND =
  /^(python[23](\.\d+)?|pypy3|nodejs|ruby(\d\.\d)?|lua5\.\d|luajit|zsh|fish|ksh|mksh|t?csh|gawk|mawk|expect|make|busybox|gjs)$/;
const PACKAGES = new Map(
  Object.entries({
    python: 'python-is-python3',
    node: 'nodejs',
    php: 'php-cli',
    lua: 'lua5.4 | lua',
    tclsh: 'tcl',
    wish: 'tk',
    Rscript: 'r-base-core',
  }),
);

/**
 * Returns the Debian dependencies for an interpreter, or undefined if its package is not known. The package that owns
 * the command's file can be the wrong one: python3 belongs to python3-minimal, which lacks most of the standard
 * library.
 */
export function debianPackagesOf({ command, series }: InterpreterNeed, usesDefault: boolean): string[] | undefined {
  const name = PACKAGES.get(command) ?? command;
  if (series && (usesDefault || !command.startsWith('python'))) return rangeOf(name.replace(/\.\d+$/, ''), series);
  if (ESSENTIAL.test(command)) return [];
  return PACKAGES.has(command) || NAMED_AFTER_COMMAND.test(command) ? [name] : undefined;
}

/**
 * Makes the two dependencies that limit a package to one series, such as 3.11. The tilde makes each bound sort before
 * the pre-releases of its series.
 */
export const rangeOf = (name: string, series: string): string[] => [
  `${name} (>= ${series}~)`,
  `${name} (<< ${nextSeries(series)}~)`,
];
