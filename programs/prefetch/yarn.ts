// Reads the yarn.lock of Yarn 1, and passes that of its successors on to their own reader.
import { tableOf } from '../../lib/io/tables';
import { prefetchedFolder } from '../../recipes/format/prefetch';
import {
  checkCount,
  type Language,
  LockFault,
  parseJson,
  type ProjectFiles,
  requiredText,
  type SelectSettings,
  type ToolInput,
} from './language';
import { DEFAULT_MANAGERS, managerOf } from './node-managers';
import { arrangeProjects, componentsOfProject, selectionOf, usualAddressOf } from './node-projects';
import { type Checkout, commitIn, isPackageId, strongestHash, type Tarball } from './npm-downloads';
import { commitAddressOf } from './npm-git';
import { addArchives, componentsOfArchives, selectBerry, type YarnLock } from './yarn-berry';

const RENEW = 'yarn install';
const ADVICE = `renew it with \`${RENEW}\`, and bring it in with a patch`;
const DEFAULT_REGISTRY = /^https?:\/\/registry\.(yarnpkg\.com|npmjs\.(org|com))\//;

interface Entry {
  /** The requests that the entry answers, each as NAME@RANGE. */
  readonly patterns: readonly string[];
  readonly fields: Map<string, string>;
  readonly line: number;
}

/** An entry starts at the margin, and its fields are indented by two spaces. Deeper lines list its dependencies. */
function entriesOf(text: string, path: string): Entry[] {
  const entries: Entry[] = [];
  for (const [index, line] of text.split('\n').entries()) {
    const [, key = '', value = ''] = /^ {2}"?(\w+)"?[ :] *"?(.*?)"?$/.exec(line) ?? [];
    if (key) entries.at(-1)?.fields.set(key, value);
    else if (/^[^\s#].*:$/.test(line))
      entries.push({ patterns: line.slice(0, -1).replaceAll('"', '').split(', '), fields: new Map(), line: index + 1 });
    else if (!/^(\s*(#|$)| {4})/.test(line))
      throw new LockFault(`${path}:${index + 1}: this is no line of a lock file; ${ADVICE}`);
  }
  checkCount(entries.length, path);
  return entries;
}

function selectClassic(files: ProjectFiles, text: string, { architectures }: SelectSettings): ToolInput<YarnLock> {
  const [path, manifestPath] = [`${files.directory}/yarn.lock`, `${files.directory}/package.json`];
  const manifest = parseJson(requiredText(files, manifestPath, 'yarn init'), manifestPath);
  const entries = entriesOf(text, path);
  const answered = new Set(entries.flatMap(({ patterns }) => patterns));
  // The members of a workspace have no entry, so only Yarn can tell whether the lock file of a workspace is complete.
  const asked = manifest.workspaces ? {} : { ...tableOf(manifest.dependencies), ...tableOf(manifest.devDependencies) };
  for (const [name, range] of Object.entries(asked)) {
    const pattern = `${name}@${String(range)}`;
    if (
      !answered.has(pattern) &&
      !/@(link|file):|@$/.test(pattern) &&
      !(name in tableOf(manifest.optionalDependencies))
    )
      throw new LockFault(`${manifestPath} asks for ${pattern}, and the lock file has no such entry; ${ADVICE}`);
  }

  const [tarballs, checkouts] = [new Map<string, Tarball>(), new Map<string, Checkout>()];
  const addresses: Record<string, string> = {};
  for (const { patterns, fields, line } of entries) {
    const [resolved = '', version = '', integrity = ''] = ['resolved', 'version', 'integrity'].map((key) =>
      fields.get(key),
    );
    if (!resolved || resolved.startsWith('file:')) continue;
    // A pattern such as `alias@npm:real@1` installs a package under another name.
    const name = /^(?:.*@npm:(?=.+@))?(@?[^@]+)/.exec(patterns[0] ?? '')?.[1] ?? '';
    const [address = '', sha1 = ''] = resolved.split('#');
    const { url, commit } = commitIn(commitAddressOf(resolved).replace(/^(?=https?:.*\.git#)/, 'git+'));
    const hash = strongestHash(`${integrity} sha1-${Buffer.from(sha1, 'hex').toString('base64')}`);
    if (!isPackageId(name, version)) throw new LockFault(`${path}:${line}: this entry is damaged; ${ADVICE}`);
    if (url) checkouts.set(`${url} ${commit}`, { name, version, url, commit });
    else if (hash) {
      const from = DEFAULT_REGISTRY.test(address) ? usualAddressOf(name, version) : address;
      tarballs.set(hash.hash, { name, version, resolved: from, ...hash, isInstalled: true });
    } else throw new LockFault(`${path}:${line}: ${name} ${version} has no checksum; delete this entry, and ${ADVICE}`);
    if (!url || address === resolved) addresses[address] = url ? commit : (hash?.hash ?? '');
  }
  const variables = {
    YARN_CACHE_FOLDER: `${prefetchedFolder('yarn')}/unpacked`,
    YARN_IGNORE_PATH: '1',
    YARN_DISABLE_SELF_UPDATE_CHECK: 'true',
    SKIP_YARN_COREPACK_CHECK: '1',
    ...(architectures[0] !== architectures[1] && { YARN_IGNORE_PLATFORM: 'true' }),
  };
  const manager = managerOf(manifest, DEFAULT_MANAGERS.yarn1, (major) => major === 1);
  return selectionOf(files, {
    path,
    manager,
    tarballs: [...tarballs.values()],
    checkouts: [...checkouts.values()],
    addresses,
    variables,
  });
}

export const yarn: Language<YarnLock> = {
  select(files, settings) {
    const text = requiredText(files, 'yarn.lock', RENEW);
    return /^"?__metadata"?:/m.test(text) ? selectBerry(files, text, settings) : selectClassic(files, text, settings);
  },
  arrange(parts, out) {
    arrangeProjects('yarn', parts, out);
    for (const part of parts) addArchives(part, out);
  },
  components: (part) => [...componentsOfProject(part), ...componentsOfArchives(part)],
};
