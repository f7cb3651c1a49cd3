import { posix } from 'node:path';
import { anyPathMatcher } from '../../../recipes/format/glob';
import type { LintRule } from '../../../recipes/format/packaging';
import { architectureOf, describeArchitecture } from '../elf/linkage';
import { AR_MAGIC } from '../../../lib/io/ar';
import { modeOf, readPart } from '../../../lib/io/files';
import { isApkName } from '../../../packaging/contract/names';
import { INFO_INDEX } from '../split/presets';
import { resolvePath } from '../../../lib/io/resolve-path';
import type { Scanned } from './scan';
import type { Finding, Need, ReportSpec, Supply } from '../../../packaging/contract/specs';
import { architecturesInArchive, sysrootMessage } from './cross-lint';
import { unusualInterpreterMessage } from './interpreters';
import type { Suppliers } from './suppliers';

const WARNINGS: readonly LintRule[] = ['usrmerge', 'uninstallable', 'undeclared', 'unresolved'];
/** Firmware and BPF programs are for other processors by design. */
const ANY_ARCHITECTURE = { path: /^(usr\/)?lib\/firmware\//, machine: /^(0|247)\// };
const BUILD_PATH = /^\/(tmp|rootfs|pkg)(\/|$)/;
/** A symlink may point into these folders, because they are filled when the system runs. */
const RUNTIME_PATH = /^\/(proc|sys|dev|run|tmp)(\/|$)/;

/** The message of each rule that looks at a file's path or mode. */
export const COMPLAINTS = {
  dev: 'a package may not have files in /dev',
  varempty: '/var/empty must stay empty',
  tempdir: 'a package may not have files in a temporary directory',
  setuidgid: 'it is setuid, setgid or sticky',
  worldwrite: 'anyone can write to it',
  infodir: "the index of info pages would clash with other packages'",
  usrmerge: 'it belongs in /usr/bin or /usr/lib',
  'libtool/la-files': "libtool's files name build paths, and nothing needs them",
} as const;

const isStaticLibrary = ({ path, full, stat }: Scanned): boolean =>
  path.endsWith('.a') && stat.isFile() && readPart(full, 0, AR_MAGIC.length).toString('latin1') === AR_MAGIC;

type Rule = (file: Scanned) => string | false | undefined;

function fileRules(
  { machine, roots, hasRuntimeApks, isNoarch, prebuilt = [], cross }: ReportSpec,
  suppliers: Suppliers,
): Partial<Record<LintRule, Rule>> {
  const installed = roots.filter(
    ({ relation, hasDatabase }) => relation !== 'build' || (hasDatabase && hasRuntimeApks),
  );
  const family = [...suppliers.scanned].filter(([{ relation }]) => relation === 'family');
  const holders = new Map(
    family.flatMap(([{ name }, files]) =>
      files.filter(({ stat }) => !stat.isDirectory()).map(({ path }) => [path, name]),
    ),
  );
  const isPrebuilt = anyPathMatcher(prebuilt);
  return {
    dev: ({ path }) => path.startsWith('dev/') && COMPLAINTS.dev,
    varempty: ({ path }) => path.startsWith('var/empty/') && COMPLAINTS.varempty,
    tempdir: ({ path }) => /^(var\/)?(tmp|run)\//.test(path) && COMPLAINTS.tempdir,
    setuidgid: (file) => (modeOf(file) & 0o7000) !== 0 && COMPLAINTS.setuidgid,
    worldwrite: (file) => file.stat.isFile() && (modeOf(file) & 0o002) !== 0 && COMPLAINTS.worldwrite,
    infodir: ({ path }) => path === INFO_INDEX && COMPLAINTS.infodir,
    usrmerge: ({ path, stat }) =>
      !stat.isDirectory() && /^(s?bin|usr\/sbin|lib|lib64)\//.test(path) && COMPLAINTS.usrmerge,
    'libtool/la-files': ({ path, stat }) =>
      !stat.isDirectory() && path.endsWith('.la') && COMPLAINTS['libtool/la-files'],
    binaryarch: (file) => {
      const { path, elf } = file;
      const isExempt = !elf || ANY_ARCHITECTURE.path.test(path) || ANY_ARCHITECTURE.machine.test(elf.architecture);
      if (isNoarch && (!isExempt || isStaticLibrary(file))) return 'it has machine code, and the package is "noarch"';
      const found =
        cross && isStaticLibrary(file) ? [...architecturesInArchive(file)] : isExempt ? [] : [elf.architecture];
      const other = found.find((one) => one !== architectureOf(machine) && !ANY_ARCHITECTURE.machine.test(one));
      const advice = cross ? '; a cross build must compile with $CC, and take its libraries from $SYSROOT' : '';
      return other && !isPrebuilt(path) && `it is for ${describeArchitecture(other)}, not ${machine}${advice}`;
    },
    sysroot: (file) => cross && sysrootMessage(file, cross),
    dangling: ({ path, target }) => {
      const isExempt =
        target === undefined ||
        RUNTIME_PATH.test(posix.resolve('/', posix.dirname(path), target).replace(/^\/tmp\/build.*/, ''));
      return (
        !isExempt &&
        !resolvePath(installed, path) &&
        `it points to ${target}, which is in no subpackage or runtime dependency`
      );
    },
    runpath: ({ elf }) => {
      const bad = elf?.runpath.find((folder) => BUILD_PATH.test(folder));
      return bad && `its RUNPATH has ${bad}, which exists only in the build`;
    },
    uninstallable: ({ path }) =>
      (/^\.[^/]*$/.test(path) && 'apk passes over whatever starts with a dot in the root directory') ||
      (/[\0-\x1f\x7f]/.test(posix.basename(path)) && 'apk does not install a name that has a control character'),
    conflict: ({ path }) => holders.has(path) && `${holders.get(path)} has it too`,
  };
}

function undeclaredMessage({ identity, roots }: ReportSpec, name: string, supply: Supply): string {
  const root = roots.find((one) => one.name === supply.package && one.isPackage === supply.isPackage);
  const allow = '"checks: {allow: [undeclared]}"';
  if (root?.isBase)
    return `it needs ${name}, which only the Alpine base supplies; if it is installed with Alpine's repositories, say ${allow}, and otherwise add a dependency that has it, with "runtime: true"`;
  if (root?.isImage)
    return `it needs ${name}, which ${root.name} has in no package; if the users' systems have it, say ${allow}, and otherwise install a package that has it`;
  if (supply.isPackage && !root?.isUnversioned)
    return `it needs ${name}, which only the build dependency ${supply.package} supplies; list that in the "dependencies" of ${identity.name}, with "runtime: true"`;
  // An image, a context or a stage without a version is a toolchain, and no package can depend on one.
  const linking = name.startsWith('so:') ? ', or link statically' : '';
  return `it needs ${name}, which only the build dependency ${supply.package} supplies, and that cannot be shipped as a package; if the users' distribution has it, say ${allow}. Otherwise depend on a package that has it, as by building with "variant: apk" or "variant: deb"${linking}`;
}

function unresolvedMessage(name: string): string {
  const effect = isApkName(name) ? '' : ' and no APK can name';
  const pattern = JSON.stringify(name.replace(/[\\*?[{]/g, '\\$&'));
  return `it needs ${name}, which no dependency supplies${effect}; add one that does, or say scan: {ignoreNeeds: [${pattern}]}`;
}

/** `unloadable` has the prebuilt files that lack a library, each with that library's name. */
export function lint(
  spec: ReportSpec,
  files: readonly Scanned[],
  needs: readonly Need[],
  suppliers: Suppliers,
  unloadable: ReadonlyMap<string, string>,
): Finding[] {
  const findings: Finding[] = [];
  // A symlink may point into an APK that the scan has not seen.
  const warnings = spec.hasRuntimeApks ? [...WARNINGS, 'dangling'] : WARNINGS;
  const add = (rule: LintRule, path: string, message: string | false | undefined): void => {
    if (message && !spec.allow.includes(rule))
      findings.push({ rule, severity: warnings.includes(rule) ? 'warning' : 'error', path, message });
  };
  const rules = Object.entries(fileRules(spec, suppliers)) as [LintRule, Rule][];
  for (const file of files) for (const [rule, check] of rules) add(rule, file.path, check(file));
  for (const file of files) add('unresolved', file.path, unusualInterpreterMessage(file, suppliers));
  for (const [path, name] of unloadable)
    add(
      'unresolved',
      path,
      `it is prebuilt and needs ${name}, which the build's root lacks, so it adds no dependency; if the program uses it, install that library`,
    );
  add('empty', '.', files.every(({ stat }) => stat.isDirectory()) && 'the package has no files');
  for (const {
    name,
    supply,
    files: [path = ''],
  } of needs) {
    add('unresolved', path, !supply && unresolvedMessage(name));
    add(
      'undeclared',
      path,
      supply?.relation === 'build' && !supply.installedAs && undeclaredMessage(spec, name, supply),
    );
  }
  return findings;
}

export function describeFinding(name: string, { rule, path, message }: Finding): string {
  return `${name}: ${path}: ${message} [${rule}]`;
}
