// Turns the needs that the scan has found into Debian's dependencies.
import { once } from '../../../lib/io/once';
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { parseParagraph } from '../../../lib/deb/control';
import { LibraryDatabase } from '../../../lib/deb/libraries';
import { entryOfFields } from '../../../lib/deb/packages';
import { resolvePath } from '../../../lib/io/resolve-path';
import type { DebPackSpec, PackageReport, Supply } from '../../../packaging/contract/specs';
import { nameMatcher } from '../../../recipes/format/glob';
import { linkedFiles } from '../elf/symbols';
import {
  commandOfScript,
  type InterpreterNeed,
  interpreterNeedsOf,
  isVersionedBySeries,
  usesDefaultPython,
} from '../interpreter-needs';
import { versionOfSibling } from '../packed-files';
import { dpkgRecords } from '../scan/deb-owners';
import { debianPackagesOf, rangeOf } from './interpreters';

export interface InferredDepends {
  readonly depends: readonly string[];
  /** The interpreter of `preinst`, which runs before the dependencies are installed. */
  readonly preDepends: readonly string[];
  readonly warnings: readonly string[];
}

export function inferredDepends(spec: DebPackSpec, report: PackageReport): InferredDepends {
  const records = ['.symbols', '.shlibs'].map((ending) => dpkgRecords(spec.sysroot ?? spec.buildRoot, ending));

  /**
   * The `symbols` and `shlibs` records of one package, or of all packages if `owner` is undefined. Two packages may
   * have the same soname, so the records of the package that owns the library are searched first.
   */
  const databaseOf = once((owner: string | undefined): LibraryDatabase => {
    const [symbols = [], shlibs = []] = records.map((all) =>
      all.filter(({ name }) => name === (owner ?? name)).map(({ text }) => text),
    );
    return new LibraryDatabase(symbols, shlibs);
  });
  const isIgnored = nameMatcher(spec.ignoreNeeds);
  const ofTree = (supply: Supply | undefined): string[] | undefined => {
    if (!supply?.isPackage || supply.installedAs) return undefined;
    if (supply.relation === 'self') return [];
    const version = spec.stageVersions[supply.package];
    return [
      supply.relation === 'family'
        ? `${supply.package} (= ${versionOfSibling(spec, supply.package)})`
        : version
          ? `${supply.package} (>= ${version})`
          : supply.package,
    ];
  };
  const installed = [spec.sysroot ?? [], spec.buildRoot]
    .flat()
    .map((path) => resolvePath([{ path }], 'var/lib/dpkg/status'))
    .flatMap((status) => (status?.stat.isFile() ? readFileSync(status.full, 'utf8').split('\n\n') : []))
    .map((text) => entryOfFields(parseParagraph(text)));
  // Every system has the essential packages, so an unversioned dependency on one is left out.
  const ofRoot = (supply: Supply | undefined): string[] | undefined => {
    const owner = supply?.installedAs ? installed.find(({ name }) => name === supply.package) : undefined;
    return owner && (owner.isEssential ? [] : [owner.name]);
  };

  const faults: string[] = [];
  const libraries = linkedFiles(spec.root, report).flatMap(
    ({ report: { path, libraries: links = [] }, symbols: { imported } }) =>
      links
        .filter(({ name }) => !isIgnored(name))
        .flatMap(({ name, supply }) => {
          const soname = name.slice('so:'.length);
          const found =
            ofTree(supply) ??
            databaseOf(supply?.package).dependenciesOn(soname, imported) ??
            databaseOf(undefined).dependenciesOn(soname, imported) ??
            ofRoot(supply);
          if (!found)
            faults.push(
              `${report.name}: ${path} needs ${soname}, which no Debian package of the build's root and no package of the tree supplies`,
            );
          return found ?? [];
        }),
  );
  if (faults.length > 0)
    throw new Error(
      [
        ...faults,
        `${spec.sysroot ? 'Add its package to "sysroot"' : 'Build with "variant: deb"'}, link statically, or name the library under "scan: {ignoreNeeds: […]}".`,
      ].join('\n'),
    );
  // The tree's shared libraries are handled above, because each of the tree's packages has a `shlibs` file. This adds
  // the dependencies for symlink targets and pkg-config modules.
  const others = report.needs
    .filter(({ name }) => !name.startsWith('cmd:'))
    .flatMap(({ name, supply }) => ofTree(supply) ?? (name.startsWith('so:') ? undefined : ofRoot(supply)) ?? []);

  const warnings = new Set<string>();
  const ofInterpreter = (need: InterpreterNeed): string[] => {
    const { command, supply, series = '', treeVersion } = need;
    if (supply && treeVersion)
      return [
        ...(ofTree(supply) ?? []),
        ...(isVersionedBySeries(need) && supply.relation !== 'family' ? rangeOf(supply.package, series) : []),
      ];
    const found = debianPackagesOf(need, usesDefaultPython(need, report)) ?? ofRoot(supply);
    if (!found)
      warnings.add(
        `${report.name}: the DEB does not depend on the interpreter ${command}, because its Debian package is not known; name that under "deb: {depends: […]}"`,
      );
    return found ?? [];
  };
  const ofScripts = (...names: string[]): string[] =>
    names
      .flatMap((name) => spec.scripts[name] ?? [])
      .map(commandOfScript)
      .filter(
        (command) =>
          !isIgnored(`cmd:${command}`) && !report.provides.some((word) => word.startsWith(`cmd:${command}=`)),
      )
      .flatMap((command) => ofInterpreter(interpreters.find((need) => need.command === command) ?? { command }));
  const interpreters = interpreterNeedsOf(spec, report);
  return {
    depends: [
      ...libraries,
      ...others,
      ...interpreters.flatMap(ofInterpreter),
      ...ofScripts('postinst', 'prerm', 'postrm'),
    ],
    preDepends: ofScripts('preinst'),
    // A recipe that sets `deb.depends` is assumed to list the interpreter's package there, so it gets no warning.
    warnings: spec.hasOwnDepends ? [] : [...warnings],
  };
}

/**
 * Makes the index fields that list the sonames which a package provides and needs. Debian's relations name only
 * packages, so they do not show that a new release has dropped a library. These fields let pkgsmith detect that when it
 * chooses a root. apt ignores them.
 */
export function sonameFieldsOf({ files, needs }: PackageReport): Record<string, string> {
  const listed = (words: readonly string[]): string =>
    [...new Set(words.filter((word) => /^[\w.+:-]+$/.test(word)))].sort().join(', ');
  const needed = needs.flatMap(({ name, supply }) =>
    name.startsWith('so:') && supply?.isPackage && supply.relation !== 'family'
      ? `${supply.package}:${name.slice('so:'.length)}`
      : [],
  );
  const own = files.flatMap(({ path, soname, target }) =>
    (soname ?? target) && /\.so\b/.test(soname ?? path) ? (soname ?? posix.basename(path)) : [],
  );
  // The value `none` distinguishes a package without libraries from one that an earlier release of pkgsmith packed
  // without this field.
  return { 'Pkgsmith-Sonames': listed(own) || 'none', 'Pkgsmith-Needed-Sonames': listed(needed) };
}
