import { writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { isStrictVersion, parseVersion } from '../../../lib/apk/version';
import { architectureOf, readElf } from '../elf/linkage';
import { hashFile, modeOf, readJson, toJson } from '../../../lib/io/files';
import { saveWarnings } from '../../warnings';
import { anyPathMatcher, nameMatcher } from '../../../recipes/format/glob';
import { describeFinding, lint } from './lint';
import { fullVersion } from '../../../packaging/contract/names';
import { resolvePath } from '../../../lib/io/resolve-path';
import { interpreterLink, moduleLinks, programLinks } from './interpreters';
import { moduleVersionAt } from './pkg-config';
import { parseShebang, providesTest, publicNames, type Scanned, withVersion } from './scan';
import {
  type FileReport,
  type Link,
  type Need,
  type PackagingWarning,
  type PackageReport,
  REPORT_FILE,
  type ReportSpec,
  type RootSpec,
} from '../../../packaging/contract/specs';
import { type Scans, Suppliers } from './suppliers';
import { melangeLint } from './melange/lint';
import { melangeRelations } from './melange/relations';

/** A graphics driver's libraries come from the host, so no package depends on them. */
const DRIVER_LIBRARY = /^lib(cuda|nvidia-[\w-]+|nvcuvid)\.so/;

function describeFile(file: Scanned, { machine, identity }: ReportSpec, suppliers: Suppliers): FileReport {
  const { path, stat, target, shebang } = file;
  const elf = file.elf?.architecture === architectureOf(machine) ? file.elf : undefined;
  const folders =
    elf?.runpath.map((folder) => folder.replace(/\$ORIGIN|\$\{ORIGIN\}/g, () => `/${posix.dirname(path)}`)) ?? [];
  const library = (written: string, name = posix.basename(written)): Link => {
    const first = written.includes('/') ? [written] : folders.map((folder) => `${folder}/${written}`);
    return { name: `so:${name}`, supply: suppliers.library(name, elf?.architecture ?? '', first) };
  };
  return {
    path,
    type: stat.isFile() ? 'file' : stat.isDirectory() ? 'directory' : stat.isSymbolicLink() ? 'symlink' : 'special',
    mode: modeOf(file).toString(8).padStart(4, '0'),
    ...(stat.isFile() && { size: Number(stat.size), sha256: hashFile(file.full, 'sha256') }),
    target,
    soname: elf?.soname,
    runpath: elf?.runpath.length ? elf.runpath : undefined,
    // musl's loader is also its C library. Alpine provides it under APK's name for the architecture, which may differ
    // from musl's.
    interpreter:
      elf?.interpreter === undefined
        ? undefined
        : library(
            elf.interpreter,
            posix.basename(elf.interpreter).replace(/^ld-musl-[^.]*/, `libc.musl-${identity.architecture}`),
          ),
    libraries: elf?.needed.map((name) => library(name)),
    shebang: shebang && {
      name: `cmd:${posix.basename(shebang.command)}`,
      supply: suppliers.command(shebang.command),
      arguments: shebang.arguments,
    },
  };
}

const isDriver = ({ name }: Link): boolean => DRIVER_LIBRARY.test(name.slice('so:'.length));

const missingLibraryOf = ({ interpreter, libraries = [] }: FileReport): string | undefined =>
  [...libraries, ...(interpreter ? [interpreter] : [])].find((link) => !link.supply && !isDriver(link))?.name;

function linksOf(file: Scanned, { interpreter, libraries = [] }: FileReport, suppliers: Suppliers): Link[] {
  const linked =
    file.target !== undefined && file.path.endsWith('.so')
      ? resolvePath([...suppliers.scanned.keys()], file.path)
      : undefined;
  const elf = linked?.stat.isFile() ? readElf(linked.full) : undefined;
  return [
    ...(interpreter ? [interpreter] : []),
    ...libraries.filter((link) => !isDriver(link)),
    ...programLinks(file, suppliers),
    ...(file.requires ?? []).map((name) => ({ name: `pc:${name}`, supply: suppliers.pkgConfig(name) })),
    ...(elf?.soname ? [{ name: `so:${elf.soname}`, supply: suppliers.library(elf.soname, elf.architecture, []) }] : []),
  ];
}

/**
 * Removes the supplier from each of a file's ignored needs. The report's list of files still shows the need's name, but
 * the need no longer ties the package to another.
 */
function withoutIgnored(file: FileReport, isIgnored: (name: string) => boolean): FileReport {
  const unlink = <Kind extends Link>(link: Kind): Kind =>
    isIgnored(link.name) && link.supply?.relation !== 'self' ? { ...link, supply: undefined } : link;
  const { interpreter, libraries, shebang } = file;
  return {
    ...file,
    interpreter: interpreter && unlink(interpreter),
    libraries: libraries?.map(unlink),
    shebang: shebang && unlink(shebang),
  };
}

/**
 * Warns of each pattern in `ignoreNeeds` and `ignoreProvides` that matches nothing. A warning's `place` indexes a list
 * of recipe locations: the package, and then each pattern.
 */
function idlePatterns(
  { identity, ignoreNeeds = [], roots }: ReportSpec,
  needs: string[],
  provided: string[],
): PackagingWarning[] {
  const patterns = [
    ...ignoreNeeds.map((pattern) => ({ pattern, key: 'ignoreNeeds', names: needs })),
    ...(roots[0]?.ignoreProvides ?? []).map((pattern) => ({ pattern, key: 'ignoreProvides', names: provided })),
  ];
  return patterns.flatMap(({ pattern, key, names }, index) =>
    names.some(nameMatcher([pattern]))
      ? []
      : [{ message: `${identity.name}: ${JSON.stringify(pattern)} in ${key} matches nothing`, place: index + 1 }],
  );
}

/**
 * Appends a version to a provided name. A pkg-config module gets the version from its .pc file, if that differs from
 * the package's version and apk can parse it.
 */
function withProvidedVersion(
  name: string,
  { identity }: ReportSpec,
  files: readonly Scanned[],
  suppliers: Suppliers,
): string {
  const file = name.startsWith('pc:')
    ? files.find(({ provided, isPublic }) => isPublic && provided === name)
    : undefined;
  const stated = file && moduleVersionAt([...suppliers.scanned.keys()], file.path);
  const parsed = stated === undefined || stated === identity.version ? undefined : parseVersion(stated);
  return withVersion(name, parsed && isStrictVersion(parsed) ? stated : fullVersion(identity));
}

function scriptNeedsOf({ scriptShebangs = [] }: ReportSpec, suppliers: Suppliers): Link[] {
  return scriptShebangs
    .flatMap((line) => parseShebang(line) ?? [])
    .map((shebang) => interpreterLink(shebang, suppliers))
    .filter(({ supply }) => supply?.relation !== 'self');
}

async function createReport(
  spec: ReportSpec,
  scans?: Scans,
): Promise<{ result: PackageReport; warnings: PackagingWarning[] }> {
  const suppliers = new Suppliers(spec.roots, scans);
  const [self, scanned] = [...suppliers.scanned][0] as [RootSpec, readonly Scanned[]];
  const isIgnored = nameMatcher(spec.ignoreNeeds ?? []);
  const needs = new Map<string, Need & { files: string[] }>();
  const modules = moduleLinks(spec.melange ? [] : scanned, architectureOf(spec.machine), suppliers);
  const isPrebuilt = anyPathMatcher(spec.prebuilt ?? []);
  const [unloadable, lacked] = [new Map<string, string>(), new Set<string>()];
  const files = scanned.map((file) => {
    const whole = describeFile(file, spec, suppliers);
    const missing = isPrebuilt(file.path) ? missingLibraryOf(whole) : undefined;
    if (missing) lacked.add(missing);
    if (missing && !isIgnored(missing)) unloadable.set(file.path, missing);
    // A prebuilt file that cannot be loaded in the build's root is taken to be for another system, and so needs nothing.
    const described = missing ? { ...whole, interpreter: undefined, libraries: undefined } : whole;
    const links = [...linksOf(file, described, suppliers), modules.get(file) ?? []].flat();
    for (const { name, supply, series } of links.filter((link) => link.supply?.relation !== 'self')) {
      const key = `${name} ${supply?.package}`;
      const known = needs.get(key) ?? { name, suppliedBy: supply?.package ?? null, supply, files: [] };
      const need = series ? { ...known, series } : known;
      if (need.files.at(-1) !== file.path) need.files.push(file.path);
      needs.set(key, need);
    }
    return withoutIgnored(described, isIgnored);
  });
  const found = [...needs].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, need]) => need);
  if (spec.melange) {
    const relations = await melangeRelations(spec, spec.melange, scanned, found);
    return {
      result: { ...spec.identity, ...relations, findings: melangeLint(scanned, spec.melange), files },
      warnings: [],
    };
  }
  const kept = found.filter(({ name }) => !isIgnored(name));
  const provided = publicNames(scanned);
  const provides = provided
    .filter(providesTest(self))
    .map((name) => withProvidedVersion(name, spec, scanned, suppliers))
    .sort();
  const ofScripts = scriptNeedsOf(spec, suppliers);
  const scriptNeeds = spec.scriptShebangs && ofScripts.filter(({ name }) => !isIgnored(name));
  return {
    result: {
      ...spec.identity,
      provides,
      needs: kept,
      scriptNeeds,
      findings: lint(spec, scanned, kept, suppliers, unloadable),
      files,
    },
    warnings: idlePatterns(spec, [...[...found, ...ofScripts].map(({ name }) => name), ...lacked], provided),
  };
}

/** Writes a package's report into a folder, logs its findings, and returns them as warnings. */
export async function writeReport(
  spec: ReportSpec,
  out: string,
  { scans, logsErrors = true }: { readonly scans?: Scans; readonly logsErrors?: boolean } = {},
): Promise<PackagingWarning[]> {
  const { result, warnings } = await createReport(spec, scans);
  for (const finding of result.findings.filter(({ severity }) => logsErrors || severity !== 'error'))
    console.error(`${finding.severity}: ${describeFinding(result.name, finding)}`);
  for (const { message } of warnings) console.error(`warning: ${message}`);
  writeFileSync(`${out}/${REPORT_FILE}`, toJson(result));
  return [
    ...warnings,
    ...result.findings.map((finding) => ({ message: describeFinding(result.name, finding), place: 0 })),
  ];
}

export async function report(spec: ReportSpec, out: string): Promise<void> {
  saveWarnings(out, await writeReport(spec, out));
}

/** Reads a report for a step that ships the package. Throws if the package breaks a rule. */
export function readCleanReport(folder: string, liftingKey = 'allow'): PackageReport {
  const result = readJson<PackageReport>(`${folder}/${REPORT_FILE}`);
  const errors = result.findings
    .filter(({ severity }) => severity === 'error')
    .map((finding) => `error: ${describeFinding(result.name, finding)}`);
  if (errors.length > 0)
    throw new Error([...errors, `Mend these, or lift a rule with "checks: {${liftingKey}: [RULE]}".`].join('\n'));
  return result;
}
