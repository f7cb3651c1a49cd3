// Finds the interpreters that a DEB or an RPM depends on. Each format then maps them to the dependency names of its own
// distributions.
import { posix } from 'node:path';
import type { CommonPackSpec, Link, PackageReport } from '../../packaging/contract/specs';
import { nameMatcher } from '../../recipes/format/glob';
import { versionOfSibling } from './packed-files';
import { isProgramPath } from './scan/interpreters';
import { interpreterOf, parseShebang } from './scan/scan';

export interface InterpreterNeed extends Omit<Link, 'name'> {
  readonly command: string;
  /** The version of the package that supplies the interpreter, if that is a shipped package of the tree. */
  readonly treeVersion?: string;
}

/** The series after this one: 3.12 after 3.11, and 21 after 20. */
export const nextSeries = (series: string): string => series.replace(/\d+$/, (last) => String(Number(last) + 1));

export function interpreterNeedsOf(spec: CommonPackSpec, { needs, files }: PackageReport): InterpreterNeed[] {
  const isIgnored = nameMatcher(spec.ignoreNeeds);
  // Under melange's rules, the scan ignores Python shebangs, and reports a module's need as the name of a Wolfi
  // package. So these needs are recovered here as commands.
  const ofMelange: Link[] = spec.followsMelange
    ? [
        ...files.flatMap(({ path, shebang }) => (shebang && isProgramPath(path) ? shebang : [])),
        ...needs.flatMap(({ name }) => {
          const series = /^python-(3\.\d+)-base$/.exec(name)?.[1];
          return series ? { name: `cmd:python${series}`, series } : [];
        }),
      ]
    : [];
  return [...needs, ...ofMelange]
    .filter(({ name, supply }) => name.startsWith('cmd:') && supply?.relation !== 'self' && !isIgnored(name))
    .map(({ name, supply, series }) => ({
      command: name.slice('cmd:'.length),
      supply,
      series,
      treeVersion:
        !supply?.isPackage || supply.installedAs
          ? undefined
          : supply.relation === 'family'
            ? versionOfSibling(spec, supply.package)
            : spec.stageVersions[supply.package],
    }));
}

/** The command that runs one of the package manager's scripts. */
export function commandOfScript(script: string): string {
  const shebang = parseShebang(script);
  return shebang ? posix.basename(interpreterOf(shebang)) : 'sh';
}

/**
 * Whether the package's modules are for the system's default `python3`. They are not if one of its scripts has a
 * versioned shebang, such as `python3.11`.
 */
export function usesDefaultPython({ command }: InterpreterNeed, { files }: PackageReport): boolean {
  return !files.some(({ shebang }) => shebang?.name === `cmd:${command}`);
}

/**
 * Whether the interpreter comes from a package of the tree whose version is in the required series, as 3.11.4 is in
 * 3.11. A version range on that package can then enforce the series.
 */
export const isVersionedBySeries = ({ series, treeVersion = '' }: InterpreterNeed): boolean =>
  series !== undefined && `${treeVersion}.`.startsWith(`${series}.`);
