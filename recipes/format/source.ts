import { posix } from 'node:path';
import type { RetryPolicy } from '../../lib/net/retry-policy';
import { quoted } from '../../lib/diagnostics/diagnostics';
import type { Place, LocatedString } from '../../lib/diagnostics/place';
import { defaulted, flag, list, optional, orTemplate, record, refined, type Shape, text, wholeNumber } from './shape';

function hexadecimal(...lengths: number[]): Shape<LocatedString> {
  const pattern = new RegExp(`^(${lengths.map((length) => `[0-9a-fA-F]{${length}}`).join('|')})$`);
  return refined(
    text,
    ({ value, at }, diagnostics, name) => {
      if (pattern.test(value)) return { value: value.toLowerCase(), at };
      return diagnostics.error(
        'BadValue',
        `${name}: expected ${lengths.join(' or ')} hexadecimal digits, found ${value.length} characters: ${quoted(value)}`,
        { value, at },
      );
    },
    orTemplate({ type: ['string', 'number'], pattern: pattern.source }),
  );
}

interface Common {
  readonly url: LocatedString;
  /** Every address that is tried, in order. Without mirrors, that is only `url`. */
  readonly addresses: readonly LocatedString[];
  readonly destination?: LocatedString;
  readonly retryPolicy?: RetryPolicy;
  readonly at: Place;
}

export interface FileSource extends Common {
  readonly kind: 'file';
  /** A `pkg.yaml` gives both checksums. A melange file gives one, or none. */
  readonly sha256?: LocatedString;
  readonly sha512?: LocatedString;
  /** The file's mode. The default is 0600, as BuildKit downloads it. */
  readonly mode?: number;
  readonly extract: boolean;
  readonly strip: number;
  readonly userAgent?: LocatedString;
  /** Whether the response is saved without decoding, as wget saves it, even if its content encoding is gzip. */
  readonly isKeptAsSent?: boolean;
}

export interface GitSource extends Common {
  readonly kind: 'git';
  /** The expected commit. Only a melange file may leave it out. With a tag, it may be the hash of the tag's object. */
  readonly commit?: LocatedString;
  /** If this is set, the files come with their `.git`. */
  readonly checkout?: {
    /** The full name of a tag or a branch. It is empty for the default branch. */
    readonly ref: string;
    readonly hasSubmodules: boolean;
    /** Whether the clone needs more than one commit. BuildKit's git source cannot make such a clone. */
    readonly needsHistory: boolean;
    /** The other settings that decide which commits are fetched: the depth and the cherry-picks. */
    readonly extent: readonly string[];
    /** A script that makes the same checkout with git. It clones $PKGSMITH_REPOSITORY into $PKGSMITH_TARGET. */
    readonly script: string;
  };
}

export type DoublyChecked = FileSource & Required<Pick<FileSource, 'sha256' | 'sha512'>>;

export const isDoublyChecked = (source: Source): source is DoublyChecked =>
  source.kind === 'file' && source.sha256 !== undefined && source.sha512 !== undefined;

export interface Checksum extends LocatedString {
  readonly algorithm: 'sha256' | 'sha512';
}

export function checksumsOf(source: FileSource): Checksum[] {
  return (['sha256', 'sha512'] as const).flatMap((algorithm) => {
    const checksum = source[algorithm];
    return checksum ? [{ ...checksum, algorithm }] : [];
  });
}

export type Source = FileSource | GitSource;

/** A folder of the build context. */
export interface FolderSource {
  readonly kind: 'folder';
  /** Its normalized path in the context. */
  readonly from: LocatedString;
  /** Patterns in the form of .dockerignore, relative to the folder. */
  readonly exclude: readonly string[];
  readonly destination?: LocatedString;
  readonly at: Place;
}

/** A path in the context, or a pattern for such paths, which may start with `!`. */
const contextPath = refined(text, ({ value, at }, diagnostics, name) => {
  const [, negation = '', written = ''] = /^(!?)(.*)$/s.exec(value) ?? [];
  const path = posix.normalize(`./${written}`).replace(/\/$/, '');
  return `${path}/`.startsWith('../')
    ? diagnostics.error(
        'PathLeavesFolder',
        `${name}: ${quoted(value)} leaves its folder; a "path" starts at the root of the build context`,
        { value, at },
      )
    : { value: negation + path, at };
});

const headerValue = refined(text, ({ value, at }, diagnostics, name) =>
  /^[ -~]+$/.test(value.trim())
    ? { value: value.trim(), at }
    : diagnostics.error('BadValue', `${name}: expected one line of ASCII text, found ${quoted(value)}`, { value, at }),
);

const written = record('a source', {
  url: optional(text, 'An HTTP or HTTPS address. It may hold $PKG_NAME, $PKG_VERSION and $PKG_ARCH.'),
  git: optional(text, 'The address of a git repository, in place of "url". Submodules come along.'),
  path: optional(contextPath, 'A folder of the build context, in place of "url". It comes without the recipes.'),
  exclude: list(contextPath, 'With "path", patterns for the files to leave out, as in .dockerignore.'),
  commit: optional(hexadecimal(40, 64), 'The full hash of the commit to check out.'),
  mirrors: list(text, 'Other addresses, tried in order when the download fails.'),
  destination: optional(
    text,
    'Where it goes, under the working directory. Default: the address\'s last segment, or with "extract" or "path" the directory itself',
  ),
  sha256: optional(hexadecimal(64), 'The SHA-256 of the file.'),
  sha512: optional(hexadecimal(128), 'The SHA-512 of the file.'),
  userAgent: optional(headerValue, "The User-Agent header, for a server that refuses BuildKit's."),
  extract: defaulted(flag, false, 'Unpack the file: a tar (plain, gz, bz2, xz, lz, lzma, zst) or a zip.'),
  strip: defaulted(wholeNumber, 0, 'How many leading folders to drop from the unpacked paths.'),
});

const KEYS = {
  file: { needed: ['url', 'sha256', 'sha512'], foreign: ['commit', 'exclude'] },
  git: {
    needed: ['git', 'commit'],
    foreign: ['url', 'sha256', 'sha512', 'extract', 'strip', 'userAgent', 'path', 'exclude'],
  },
  folder: {
    needed: ['path'],
    foreign: ['url', 'sha256', 'sha512', 'extract', 'strip', 'userAgent', 'commit', 'mirrors'],
  },
} as const;

export const sourceShape: Shape<Source | FolderSource> = refined(
  written,
  (source, diagnostics): Source | FolderSource | undefined => {
    const { url, git, commit, mirrors, destination, sha256, sha512, extract, strip, userAgent, given, at } = source;
    const { needed, foreign } = KEYS[given.has('git') ? 'git' : given.has('path') ? 'folder' : 'file'];
    for (const key of needed) if (!given.has(key)) diagnostics.error('MissingKey', `a source needs "${key}"`, at);
    for (const key of foreign)
      if (given.has(key))
        diagnostics.error('ConflictingKeys', `"${key}" does not go with "${needed[0]}"`, given.get(key));
    if (source.path && !git)
      return { kind: 'folder', from: source.path, exclude: source.exclude.map(({ value }) => value), destination, at };
    if (strip > 0 && !extract && !git)
      diagnostics.error('MissingKey', '"strip" needs "extract: true"', given.get('strip'));
    if (git) return commit && { kind: 'git' as const, url: git, commit, addresses: [git, ...mirrors], destination, at };
    return (
      url &&
      sha256 &&
      sha512 && {
        kind: 'file' as const,
        url,
        sha256,
        sha512,
        extract,
        strip,
        userAgent,
        addresses: [url, ...mirrors],
        destination,
        at,
      }
    );
  },
  { ...written.schema, anyOf: Object.values(KEYS).map(({ needed }) => ({ required: needed })) },
);

export { isHttpAddress, withoutCredentials } from '../../lib/net/address';

export function isGitAddress(url: string): boolean {
  return (
    (/^(https?|git|ssh):\/\//.test(url) && URL.canParse(url) && !url.includes('#')) ||
    /^[\w.-]+@[\w.-]+:[^#\s]+$/.test(url)
  );
}
