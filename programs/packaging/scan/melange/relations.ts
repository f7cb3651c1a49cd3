// Finds the names that a package provides and needs, by melange's rules.
import { posix } from 'node:path';
import { nameIn } from '../../../../lib/apk/listing';
import { modeOf, readPart } from '../../../../lib/io/files';
import type { MelangeScan } from '../../../../recipes/format/package-rules';
import { fullVersion, isApkName } from '../../../../packaging/contract/names';
import type { Need, PackageReport, ReportSpec } from '../../../../packaging/contract/specs';
import { parseRequires, type Scanned } from '../scan';
import { kernelRelations } from './kernel';
import { libraryRule } from './libraries';
import type { FileRelations } from './file-relations';

const PKG_CONFIG = /^usr\/((local\/)?(lib|share)|lib64)\/pkgconfig\/[^/]+$/;
const LONGEST_PKG_CONFIG = 256 * 1024;
/** melange reads only this many bytes of a script's first line. */
const LONGEST_SHEBANG = 80;
const COMMON_INTERPRETERS = ['sh', 'awk', 'python', 'python3', 'luajit'];

function pkgConfig({ path, full, stat }: Scanned, version: string): FileRelations {
  if (!stat.isFile() || !path.endsWith('.pc')) return {};
  const provision = [`pc:${posix.basename(path).slice(0, -'.pc'.length)}=${version}`];
  if (!PKG_CONFIG.test(path)) return { vendors: provision };
  return {
    provides: provision,
    needs: parseRequires(readPart(full, 0, LONGEST_PKG_CONFIG).toString()).map((name) => `pc:${name}`),
  };
}

function command(file: Scanned, version: string): FileRelations {
  const isCommand = file.stat.isFile() && (modeOf(file) & 0o555) === 0o555 && /^(usr\/)?s?bin\/[^/]+$/.test(file.path);
  return isCommand ? { provides: [`cmd:${posix.basename(file.path)}=${version}`] } : {};
}

/**
 * Finds the interpreter that a script needs. The script need not be executable. If the shebang runs `env`, a command
 * with arguments is recognized only after `-S`.
 */
function interpreter({ path, full, stat }: Scanned): FileRelations {
  if (!stat.isFile() || !/^usr\/(bin|local\/s?bin)\//.test(path)) return {};
  const line =
    /^#!([^\n]*)/
      .exec(readPart(full, 0, LONGEST_SHEBANG).toString())?.[1]
      ?.trim()
      .replace(/\s+/g, ' ') ?? '';
  const program = /^\/usr\/bin\/env( |$)/.test(line)
    ? /^\S+ (?:-S ([^\s-]\S*).*|(\S+))$/.exec(line)?.slice(1).join('')
    : line.split(' ')[0];
  const name = posix.basename(program ?? '');
  return name && !COMMON_INTERPRETERS.includes(name) ? { needs: [`cmd:${name}`] } : {};
}

/**
 * Finds the dependencies of Python, Ruby and Perl modules on the language version that they were installed for. A
 * language is skipped if the recipe already declares a dependency on it.
 */
function languageNeeds(files: readonly Scanned[], declared: readonly string[]): Map<Scanned, string> {
  const folders = files.filter(({ stat }) => stat.isDirectory());
  const languages = [
    {
      among: folders.toReversed(),
      place: /^(?:.*\/)?python([^/]+)\/site-packages$/,
      need: 'python-$1-base',
      named: /^python/,
    },
    {
      among: files,
      place: /^(?:usr\/)?lib\/ruby\/gems\/(\d[^/]*\.\d[^/]*)\.\d+\/gems$/,
      need: 'ruby-$1',
      named: /^ruby(-|$)/,
    },
    { among: files, place: /^(?:usr\/)?lib\/perl(\d[^/]*)\/[^/]*_perl$/, need: 'perl~$1', named: /^perl$/ },
  ];
  return new Map(
    languages.flatMap(({ among, place, need, named }) => {
      const file = declared.some((word) => named.test(word)) ? undefined : among.find(({ path }) => place.test(path));
      return file ? [[file, file.path.replace(place, need)] as const] : [];
    }),
  );
}

function manualReader({ path }: Scanned, name: string): FileRelations {
  const kind = name.endsWith('-doc') ? /^usr\/share\/(man|info)\/[^/]+$/.exec(path)?.[1] : undefined;
  return kind ? { needs: [kind === 'man' ? 'man-db' : 'texinfo'] } : {};
}

/** The relations of a package. `supplied` comes from our own scan, and says which package supplies each need. */
export async function melangeRelations(
  { identity, roots }: ReportSpec,
  { declared, noCommands, noDepends, noProvides }: MelangeScan,
  files: readonly Scanned[],
  supplied: readonly Need[],
): Promise<Pick<PackageReport, 'provides' | 'needs'>> {
  const version = fullVersion(identity) ?? '';
  const library = libraryRule(roots, version);
  const languages = languageNeeds(files, declared);
  const [provides, vendored, needs] = [new Set<string>(), new Set<string>(), new Map<string, Set<string>>()];
  for (const file of files) {
    const language = languages.get(file);
    const all = [
      library(file),
      command(file, version),
      interpreter(file),
      pkgConfig(file, version),
      manualReader(file, identity.name),
    ];
    for (const found of [...all, await kernelRelations(file), { needs: language ? [language] : [] }]) {
      for (const word of found.provides ?? []) provides.add(word);
      for (const word of found.vendors ?? []) vendored.add(nameIn(word));
      for (const name of found.needs ?? []) needs.set(name, (needs.get(name) ?? new Set<string>()).add(file.path));
    }
  }
  const isKept = (word: string): boolean => !(noCommands && word.startsWith('cmd:'));
  const provided = noProvides
    ? []
    : [...provides].filter((word) => isKept(word) && isApkName(word.replace(/=[^=]*$/, ''))).sort();
  const own = new Set([...vendored, ...provided.map(nameIn)]);
  const names = noDepends ? [] : [...needs.keys()].filter((name) => isKept(name) && !own.has(name)).sort();
  return {
    provides: provided,
    needs: names.map((name) => {
      const { suppliedBy = null, supply } = supplied.find((need) => need.name === name) ?? {};
      return { name, suppliedBy, supply, files: [...(needs.get(name) ?? [])] };
    }),
  };
}
