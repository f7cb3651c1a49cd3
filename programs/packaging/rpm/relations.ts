// Turns a package's ELF files and needs into RPM's relations.
import { posix } from 'node:path';
import { parseRpmRelation, type RpmRelation } from '../../../lib/rpm/relations';
import { partsOfRpmVersion } from '../../../lib/rpm/version';
import type { CommonPackSpec, PackageReport } from '../../../packaging/contract/specs';
import { nameMatcher } from '../../../recipes/format/glob';
import type { LinkedFile } from '../elf/symbols';
import { interpreterNeedsOf } from '../interpreter-needs';
import { versionOfSibling } from '../packed-files';
import { moduleVersionAt } from '../scan/pkg-config';
import { interpreterRelations } from './interpreters';

const isLibraryName = (name: string): boolean => /^(lib|ld[-.\d])/.test(name) && name.includes('.so');

export function inferredRelations(
  spec: CommonPackSpec,
  report: PackageReport,
  linked: readonly LinkedFile[],
): Record<'requires' | 'provides', RpmRelation[]> {
  const [isIgnored, isHidden] = [nameMatcher(spec.ignoreNeeds), nameMatcher(spec.ignoreProvides)];
  const [requires, provides] = [[] as RpmRelation[], [] as RpmRelation[]];
  for (const { report: file, symbols } of linked) {
    const relation = (soname: string, version = ''): RpmRelation => ({
      name: symbols.is64 ? `${soname}(${version})(64bit)` : version ? `${soname}(${version})` : soname,
    });
    const own = file.soname ?? (symbols.isShared && !file.interpreter ? posix.basename(file.path) : '');
    if (isLibraryName(own) && !isHidden(`so:${own}`))
      provides.push(...['', ...symbols.definedVersions].map((version) => relation(own, version)));
    // A program without an execute bit cannot run, so it adds no dependencies.
    if (file.interpreter && (parseInt(file.mode, 8) & 0o111) === 0) continue;
    const musl = [file.interpreter ?? [], file.libraries ?? []]
      .flat()
      .find(({ name }) => /musl/.test(name) && !isIgnored(name));
    if (musl)
      throw new Error(
        `${report.name}: ${file.path} needs ${musl.name.slice(3)}, which no distribution of RPMs supplies; build it with glibc, or link it statically`,
      );
    const isWanted = (soname: string): boolean => isLibraryName(soname) && !isIgnored(`so:${soname}`);
    for (const soname of (file.libraries ?? []).map(({ name }) => name.slice('so:'.length)).filter(isWanted))
      requires.push(relation(soname));
    for (const { library, version } of symbols.neededVersions)
      if (isWanted(library)) requires.push(relation(library, version));
    if (symbols.hasOnlyGnuHash && (file.interpreter ?? file.libraries?.length))
      requires.push({ name: 'rtld(GNU_HASH)' });
  }
  for (const { name, supply } of report.needs) {
    if (supply?.relation === 'family')
      requires.push({ name: supply.package, operator: '=', version: versionOfSibling(spec, supply.package) });
    else if (name.startsWith('pc:')) requires.push({ name: `pkgconfig(${name.slice(3)})` });
  }
  requires.push(...interpreterNeedsOf(spec, report).flatMap(interpreterRelations));
  for (const word of report.provides.filter((one) => one.startsWith('pc:')))
    provides.push(pkgConfigRelation(word.slice('pc:'.length), spec, report));
  return { requires, provides };
}

/**
 * Makes the `pkgconfig(NAME)` entry of Provides from the scan's NAME=VERSION in `provided`. The version is read from
 * the .pc file. The scanned version has APK's syntax, so it is only a fallback for a .pc file that cannot be read, such
 * as a symlink into another package.
 */
function pkgConfigRelation(
  provided: string,
  spec: CommonPackSpec,
  { files, version, release }: PackageReport,
): RpmRelation {
  const [module, scanned] = provided.split('=');
  const name = `pkgconfig(${module})`;
  const paths = files.map(({ path }) => path).filter((path) => path.endsWith(`/pkgconfig/${module}.pc`));
  // The shortest path is taken as the standard location, and any longer path as a private copy.
  const [path] = paths.sort((a, b) => a.length - b.length);
  const stated = path && moduleVersionAt([{ path: spec.root }], path);
  const fallback = scanned === `${version}-r${release}` ? partsOfRpmVersion(spec.version).version : scanned;
  return parseRpmRelation(`${name} = ${stated ?? fallback}`) ?? { name };
}
