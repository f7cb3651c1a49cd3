// Reads package-lock.json, and checks it against the manifests.
import { posix } from 'node:path';
import satisfies from 'semver/functions/satisfies';
import validRange from 'semver/ranges/valid';
import { withoutCredentials } from '../../lib/net/address';
import type { PrefetchSpecs } from '../../recipes/format/prefetch';
import {
  checkCount,
  LockFault,
  type ProjectFiles,
  requiredText,
  type ToolInput,
  textIn,
  type Table,
  tableOf,
  textOf,
} from './language';

export interface Tarball {
  readonly name: string;
  readonly version: string;
  readonly resolved?: string;
  readonly algorithm: string;
  /** The hash in hexadecimal. */
  readonly hash: string;
  readonly license?: string;
  /** Whether npm would install it for the build or the target platform. */
  readonly isInstalled: boolean;
}

export interface Checkout {
  readonly name: string;
  readonly version: string;
  readonly url: string;
  readonly commit: string;
}

export interface NpmLock {
  readonly tarballs: readonly Tarball[];
  readonly checkouts: readonly Checkout[];
  /** The registries that the project's .npmrc gives to scopes. */
  readonly scopedRegistries: readonly string[];
}

const RENEW = 'npm install --package-lock-only';
const ADVICE = `renew it with \`${RENEW}\`, and bring it in with a patch`;
const NODE_ARCHITECTURES: Partial<Record<string, string>> = {
  amd64: 'x64',
  '386': 'ia32',
  ppc64le: 'ppc64',
  mips64le: 'mipsel',
};
const ALGORITHMS = { sha512: 64, sha384: 48, sha256: 32, sha1: 20 };

export const integrityOf = ({ algorithm, hash }: Pick<Tarball, 'algorithm' | 'hash'>): string =>
  `${algorithm}-${Buffer.from(hash, 'hex').toString('base64')}`;

function parseJson(text: string, path: string): Table {
  try {
    return tableOf(JSON.parse(text));
  } catch (error) {
    throw new LockFault(`${path} is not JSON: ${(error as Error).message}`);
  }
}

/** Whether a list such as `["linux", "!arm"]` allows one of these names. */
function allows(written: unknown, names: readonly string[]): boolean {
  const list = [written ?? []].flat().flatMap((item) => textIn(item) ?? []);
  const listed = list.filter((item) => !item.startsWith('!') && item !== 'any');
  return names.some((name) => !list.includes(`!${name}`) && (listed.length === 0 || listed.includes(name)));
}

const isInstalledCopy = (key: string): boolean => /(^|\/)node_modules\//.test(key);

/**
 * Resolves an import of `name` from the package at `from`, as Node.js does, and returns the key of the resulting lock
 * file entry.
 */
function lookUp(entries: ReadonlyMap<string, Table>, from: string, name: string): string | undefined {
  for (let folder = from; ; folder = folder.slice(0, Math.max(0, folder.lastIndexOf('/')))) {
    const key = `${folder && `${folder}/`}node_modules/${name}`;
    if (entries.has(key)) return entries.get(key)?.link ? textIn(entries.get(key)?.resolved) : key;
    if (!folder) return undefined;
  }
}

function reachableIn(entries: ReadonlyMap<string, Table>): Set<string> {
  const reached = new Set([...entries.keys()].filter((key) => !isInstalledCopy(key)));
  // Keys are added to the set during the loop, which then visits them too.
  for (const key of reached) {
    const lists = [
      'dependencies',
      'optionalDependencies',
      'peerDependencies',
      ...(isInstalledCopy(key) ? [] : ['devDependencies']),
    ];
    for (const name of lists.flatMap((list) => Object.keys(tableOf(entries.get(key)?.[list]))))
      reached.add(lookUp(entries, key, name) ?? key);
  }
  return reached;
}

function checkFit(entries: ReadonlyMap<string, Table>, key: string, manifest: Table, path: string): void {
  const isOverridden = (name: string): boolean => name in tableOf(manifest.overrides);
  // The lock file does not list the development dependencies of a folder that is only a linked dependency.
  const hasDevelopment = key === '' || entries.get(key)?.devDependencies !== undefined;
  for (const [name, written] of Object.entries({
    ...tableOf(manifest.dependencies),
    ...tableOf(hasDevelopment && manifest.devDependencies),
  })) {
    const found = lookUp(entries, key, name);
    const [range, version] = [textIn(written) ?? '', textIn(entries.get(found ?? '')?.version)];
    if (found === undefined && name in tableOf(manifest.optionalDependencies)) continue;
    const isAsLocked = ['dependencies', 'devDependencies'].some(
      (list) => tableOf(entries.get(key)?.[list])[name] === written,
    );
    if (
      found !== undefined &&
      (isAsLocked || isOverridden(name) || (version && validRange(range) && satisfies(version, range)))
    )
      continue;
    throw new LockFault(
      `${path} asks for ${name}@${range}, and the lock file has ${found === undefined ? 'no such package' : version}; ${ADVICE}`,
    );
  }
}

function strongestHash(integrity: string): Pick<Tarball, 'algorithm' | 'hash'> | undefined {
  return Object.entries(ALGORITHMS).flatMap(([algorithm, size]) => {
    const bytes = Buffer.from(
      new RegExp(String.raw`(?:^|\s)${algorithm}-([\w+/]+)`).exec(integrity)?.[1] ?? '',
      'base64',
    );
    return bytes.length === size ? { algorithm, hash: bytes.toString('hex') } : [];
  })[0];
}

/** Generates a package.json and a lock file that depend on each tarball under a unique alias, and on nothing else. */
function flatProject(tarballs: readonly Tarball[]): Map<string, string> {
  const dependencies = Object.fromEntries(
    tarballs.map(({ name, version }, index) => [`t${index}`, `npm:${name}@${version}`]),
  );
  const entries = tarballs.map(
    (tarball, index) =>
      [
        `node_modules/t${index}`,
        { name: tarball.name, version: tarball.version, resolved: tarball.resolved, integrity: integrityOf(tarball) },
      ] as const,
  );
  return new Map([
    ['flat/package.json', JSON.stringify({ dependencies })],
    [
      'flat/package-lock.json',
      JSON.stringify({ lockfileVersion: 3, packages: { '': { dependencies }, ...Object.fromEntries(entries) } }),
    ],
  ]);
}

export const httpsOf = (url: string): string => url.replace(/^ssh:\/\/(?:[^/@]*@)?([^/:]+)(?::\d+)?/, 'https://$1');

export function selectNpm(
  files: ProjectFiles,
  { architectures }: Pick<PrefetchSpecs['select'], 'architectures'>,
): ToolInput<NpmLock> {
  const { directory } = files;
  const lockName = files.paths.includes(`${directory}/npm-shrinkwrap.json`)
    ? 'npm-shrinkwrap.json'
    : 'package-lock.json';
  const lockPath = `${directory}/${lockName}`;
  const all = new Map(
    Object.entries(tableOf(parseJson(requiredText(files, lockName, RENEW), lockPath).packages)).map(([key, entry]) => [
      key,
      tableOf(entry),
    ]),
  );
  if (!all.has('')) throw new LockFault(`${lockPath} is from npm 6 or older; ${ADVICE}`);
  checkCount(all.size, lockPath);
  requiredText(files, 'package.json', 'npm init');
  const manifests = [...all.keys()]
    .filter((key) => !isInstalledCopy(key))
    .map((key) => [key, posix.resolve(directory, key, 'package.json')] as const);
  for (const [key, path] of manifests) checkFit(all, key, parseJson(textOf(files, path) ?? '{}', path), path);

  const processors = architectures.map((name) => NODE_ARCHITECTURES[name] ?? name);
  const entries = new Map(
    [...all].filter(([, { optional, os, cpu }]) => !optional || (allows(os, ['linux']) && allows(cpu, processors))),
  );
  const installed = reachableIn(entries);
  const [tarballs, checkouts] = [new Map<string, Tarball>(), new Map<string, Checkout>()];
  for (const [key, entry] of entries) {
    const [resolved, version = '0.0.0'] = [entry.resolved, entry.version].map(textIn);
    if (!isInstalledCopy(key) || entry.link || resolved?.startsWith('file:') || (entry.inBundle && !entry.integrity))
      continue;
    const name = textIn(entry.name) ?? key.replace(/^.*node_modules\//s, '');
    const [, url, commit = ''] =
      /^(?:git\+|(?=git:))((?:https?|ssh|git):\/\/[\w.~%@:/+-]+)#([\da-f]{40})$/.exec(resolved ?? '') ?? [];
    const hash = strongestHash(textIn(entry.integrity) ?? '');
    if (!/^(@[\w.~-]+\/)?[\w.~-]+$/.test(name) || !/^[\w.+-]+$/.test(version))
      throw new LockFault(`${lockPath}: the entry ${JSON.stringify(key.slice(0, 200))} is damaged; ${ADVICE}`);
    if (url) checkouts.set(`${url} ${commit}`, { name, version, url, commit });
    else if (!hash) throw new LockFault(`${lockPath}: ${name} ${version} has no "integrity"; ${ADVICE}`);
    else {
      const id = `${name} ${version} ${hash.hash}`;
      tarballs.set(id, {
        name,
        version,
        resolved,
        ...hash,
        license: textIn(entry.license),
        isInstalled: installed.has(key) || tarballs.get(id)?.isInstalled === true,
      });
    }
  }
  const scopedRegistries =
    (textOf(files, `${directory}/.npmrc`) ?? '').match(/(?<=^@[^\s:]+:registry *= *)https?:\S+/gm) ?? [];
  const lock = {
    tarballs: [...tarballs.values()],
    checkouts: [...checkouts.values()],
    scopedRegistries: scopedRegistries.map(withoutCredentials),
  };
  const wanted = [
    ...lock.tarballs.map(({ algorithm, hash, version }) => `tarball ${hash} ${algorithm} ${version}`),
    ...lock.checkouts.map(({ url, commit }) => `git ${commit} ${[...new Set([httpsOf(url), url])].join(' ')}`),
  ];
  return {
    paths: [lockPath, `${directory}/.npmrc`, ...manifests.map(([, path]) => path)],
    extra: flatProject(lock.tarballs),
    wanted: wanted.length > 0 ? wanted : undefined,
    lock,
  };
}
