// The tarballs and git commits that a lock file of npm, pnpm or Yarn 1 names. npm downloads them for all three.
import { textIn } from '../../lib/io/tables';
import { withoutCredentials } from '../../lib/net/address';
import { type ProjectFiles, textOf, type ToolInput } from './language';

export interface Tarball {
  readonly name: string;
  readonly version: string;
  readonly resolved?: string;
  /** Whether the lock file also has an entry for this tarball without `resolved`. */
  readonly isAlsoUnresolved?: boolean;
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

const NODE_ARCHITECTURES: Partial<Record<string, string>> = {
  amd64: 'x64',
  '386': 'ia32',
  ppc64le: 'ppc64',
  mips64le: 'mipsel',
};
const ALGORITHMS = { sha512: 64, sha384: 48, sha256: 32, sha1: 20 };

export const processorsOf = (architectures: readonly string[]): string[] =>
  architectures.map((name) => NODE_ARCHITECTURES[name] ?? name);

export const isPackageId = (name: string, version: string): boolean =>
  /^(@[\w.~-]+\/)?[\w.~-]+$/.test(name) && /^[\w.+-]+$/.test(version);

/** Reads the address of a git commit. For any other text the result has no `url`. */
export function commitIn(address: string): { url?: string; commit: string } {
  const [, url, commit = ''] =
    /^(?:git\+|(?=git:))((?:https?|ssh|git):\/\/[\w.~%@:/+-]+)#([\da-f]{40})$/.exec(address) ?? [];
  return { url, commit };
}

export const integrityOf = ({ algorithm, hash }: Pick<Tarball, 'algorithm' | 'hash'>): string =>
  `${algorithm}-${Buffer.from(hash, 'hex').toString('base64')}`;

/** Whether a list such as `["linux", "!arm"]` allows one of these names. */
export function allows(written: unknown, names: readonly string[]): boolean {
  const list = [written ?? []].flat().flatMap((item) => textIn(item) ?? []);
  const listed = list.filter((item) => !item.startsWith('!') && item !== 'any');
  return names.some((name) => !list.includes(`!${name}`) && (listed.length === 0 || listed.includes(name)));
}

export function strongestHash(integrity: string): Pick<Tarball, 'algorithm' | 'hash'> | undefined {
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

/** The scopes that the project's .npmrc gives a registry of their own, each with that registry. */
export function scopesOf(files: ProjectFiles): [scope: string, registry: string][] {
  const lines = (textOf(files, `${files.directory}/.npmrc`) ?? '').matchAll(/^(@[^\s:]+):registry *= *(\S+)/gm);
  return Array.from(lines, ([, scope = '', registry = '']) => [scope, registry]);
}

/** Gives the download step its list. `paths` are the lock file and the manifests. */
export function downloadsOf(
  files: ProjectFiles,
  { tarballs, checkouts }: Pick<NpmLock, 'tarballs' | 'checkouts'>,
  paths: readonly string[],
): ToolInput<NpmLock> {
  const wanted = [
    ...tarballs.map(({ algorithm, hash, version }) => `tarball ${hash} ${algorithm} ${version}`),
    ...checkouts.map(({ url, commit }) => `git ${commit} ${[...new Set([httpsOf(url), url])].join(' ')}`),
  ];
  const scopedRegistries = scopesOf(files).flatMap(([, registry]) =>
    /^https?:/.test(registry) ? withoutCredentials(registry) : [],
  );
  return {
    paths: [...paths, `${files.directory}/.npmrc`],
    extra: flatProject(tarballs),
    wanted: wanted.length > 0 ? wanted : undefined,
    lock: { tarballs, checkouts, scopedRegistries },
  };
}
