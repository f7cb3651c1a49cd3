// Prefetches Go modules. Later steps get a folder that serves as a module proxy, and go checks each file there against
// go.sum.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { walk } from '../../lib/io/files';
import { packageUrl } from '../../lib/spdx/purl';
import {
  checkCount,
  type Language,
  LockFault,
  type ProjectFiles,
  refuseVendored,
  requiredText,
  type SelectSettings,
  type ToolInput,
  textOf,
  withFolder,
} from './language';

interface Module {
  readonly path: string;
  readonly version: string;
  /** The hash of the module's files, in base64. */
  readonly hash: string;
}

interface GoLock {
  /** The modules whose contents have a hash in go.sum. For a vendored project, only the vendored modules are listed. */
  readonly modules: readonly Module[];
  readonly isVendored: boolean;
}

interface Directive {
  readonly words: readonly string[];
  readonly isIndirect: boolean;
  readonly line: number;
}

const ADVICE = 'run `go mod tidy`, and bring the result in with a patch';

/** The lines of a go.mod or a go.work, with the verb of a block put before each of its lines. */
function directivesOf(text: string): Directive[] {
  let verb: string | undefined;
  return text.split('\n').flatMap((line, index): Directive[] => {
    const tokens = line.match(/\/\/.*|"[^"]*"|`[^`]*`|[()]|(?:(?!\/\/)[^\s()])+/g) ?? [];
    const words = tokens.filter((token) => !token.startsWith('//')).map((token) => token.replace(/^["`]|["`]$/g, ''));
    if (words.at(-1) === '(' || words[0] === ')') verb = words[0] === ')' ? undefined : words[0];
    else if (words.length > 0)
      return [{ words: verb ? [verb, ...words] : words, isIndirect: /\/\/\s*indirect/.test(line), line: index + 1 }];
    return [];
  });
}

function readSums(files: ProjectFiles, paths: readonly string[]): Map<string, string> {
  const sums = new Map<string, string>();
  for (const path of paths) {
    for (const [index, line] of (textOf(files, path) ?? '').split('\n').entries()) {
      const [, key, hash = ''] =
        /^([\w.~+/-]+ v[\w.+-]+(?:\/go\.mod)?) h1:([A-Za-z\d+/]{43}=)$/.exec(line.trim().replace(/\s+/g, ' ')) ?? [];
      if (key) sums.set(key, hash);
      else if (line.trim())
        throw new LockFault(`${path}:${index + 1}: this is not a module, a version and a hash; ${ADVICE}`);
      checkCount(sums.size / 2, path);
    }
  }
  return sums;
}

/** The nearest go.work at or above the folder. */
function workFileOf({ directory, paths }: ProjectFiles): string | undefined {
  return paths
    .filter(
      (path) => posix.basename(path) === 'go.work' && `${directory}/`.startsWith(posix.join(posix.dirname(path), '/')),
    )
    .sort((a, b) => b.length - a.length)[0];
}

/** The path of a module's file in a module proxy. A capital letter is escaped as `!` and the lower-case letter. */
const inProxy = (path: string, file: string): string =>
  `${path}/@v/${file}`.replace(/[A-Z]/g, (letter) => `!${letter.toLowerCase()}`);

const zipOf = ({ path, version }: Module): string => inProxy(path, `${version}.zip`);

/** The path in a module proxy of the file whose hash is on a line of go.sum. */
function vouchedFileOf(key: string): string {
  const [path = '', version = ''] = key.split(' ');
  return inProxy(path, version.endsWith('/go.mod') ? version.replace('/go.mod', '.mod') : `${version}.zip`);
}

/** Refuses a `replace` of the recipe that would have no effect on the build. */
function checkReplacements(
  { replace = [] }: SelectSettings,
  directives: readonly Directive[],
  sums: readonly string[],
): void {
  for (const [name] of replace) {
    if (directives.some(({ words }) => words[0] === 'replace' && words[1] === name))
      throw new LockFault(`go.mod has a "replace" of its own for ${name}, which would win; remove it with a patch`);
    if (!sums.some((key) => key.startsWith(`${name} `))) throw new LockFault(`replace: go.sum has no module ${name}`);
  }
}

function select(files: ProjectFiles, settings: SelectSettings): ToolInput<GoLock> {
  const { workFile } = settings;
  const work = workFile === 'off' ? undefined : workFile && workFile !== 'auto' ? workFile : workFileOf(files);
  if (work && settings.replace)
    throw new LockFault(
      `"replace" changes one module, and ${work} joins several; set GOWORK to off in the step's "env"`,
    );
  const read = (path: string): Directive[] => directivesOf(requiredText(files, path, 'go mod init'));
  const foldersIn = (path: string, verb: string, pick: (words: readonly string[]) => string | undefined): string[] =>
    read(path).flatMap(({ words }) => {
      const folder = words[0] === verb ? pick(words) : undefined;
      return folder ? posix.resolve(posix.dirname(path), folder) : [];
    });
  const mains = work ? foldersIn(work, 'use', (words) => words[1]) : [files.directory];
  const manifests = [...(work ? [work] : []), ...mains.map((folder) => `${folder}/go.mod`)];
  const local = manifests.flatMap((path) =>
    foldersIn(path, 'replace', (words) => (words.at(-2) === '=>' ? words.at(-1) : undefined)),
  );
  const sumFiles = [...(work ? [`${work}.sum`] : []), ...mains.map((folder) => `${folder}/go.sum`)];
  const sums = readSums(files, sumFiles);
  const modules = [...sums].flatMap(([key, hash]) => {
    const [path = '', version = ''] = key.split(' ');
    return version.endsWith('/go.mod') ? [] : { path, version, hash };
  });
  const vendorList = `${work ? posix.dirname(work) : files.directory}/vendor/modules.txt`;
  const paths = [...manifests, ...sumFiles, ...local.map((folder) => `${folder}/go.mod`), vendorList];
  const vendored = textOf(files, vendorList);
  if (vendored !== undefined) {
    refuseVendored(settings, 'the folder vendor');
    const listed = new Set(Array.from(vendored.matchAll(/^# (?:.* => )?(\S+ \S+)$/gm), ([, key]) => key));
    return {
      paths,
      lock: { modules: modules.filter(({ path, version }) => listed.has(`${path} ${version}`)), isVendored: true },
    };
  }

  // In a workspace, another module may raise a version, so only go can tell whether the sums are complete.
  const own = work ? [] : read(`${files.directory}/go.mod`);
  checkReplacements(settings, own, [...sums.keys()]);
  const replaced = new Set(own.filter(({ words }) => words[0] === 'replace').map(({ words }) => words[1]));
  for (const { words, isIndirect, line } of own.filter(
    ({ words: [verb, path] }) => verb === 'require' && !replaced.has(path),
  )) {
    const key = words.slice(1).join(' ');
    requiredText(files, 'go.sum', 'go mod tidy');
    if (!sums.has(isIndirect ? `${key}/go.mod` : key))
      throw new LockFault(`${files.directory}/go.mod:${line}: go.sum has no checksum for ${key}; ${ADVICE}`);
  }
  return {
    paths,
    wanted: sums.size > 0 ? [...sums.keys()].map(vouchedFileOf) : undefined,
    lockedVersionOf: (name) => own.find(({ words }) => words[0] === 'require' && words[1] === name)?.words[2],
    lock: { modules, isVendored: false },
  };
}

export const go: Language<GoLock> = {
  select,
  arrange(parts, out) {
    for (const { lock, folder } of parts) {
      const zips = new Set(lock.modules.map(zipOf));
      for (const { path, full, stat } of walk(folder)) {
        if (!stat.isFile() || !(zips.has(path) || /\/@v\/[^/]+\.mod$/.test(path))) continue;
        writeFileSync(withFolder(join(out, path)), readFileSync(full));
        // The .info file is generated, because its content differs between proxies and go needs only the version from
        // it.
        const version = posix.parse(path).name.replace(/!([a-z])/g, (_, letter: string) => letter.toUpperCase());
        writeFileSync(join(out, path.replace(/\w+$/, 'info')), JSON.stringify({ Version: version }));
      }
    }
  },
  components: ({ lock, folder }) =>
    lock.modules
      .filter((module) => lock.isVendored || existsSync(join(folder, zipOf(module))))
      .map(({ path, version, hash }) => ({
        name: path,
        version,
        purl: packageUrl('golang', path, version),
        checksums: { SHA256: Buffer.from(hash, 'base64').toString('hex') },
      })),
};
