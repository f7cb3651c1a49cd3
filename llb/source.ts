import { createVertex, type OpMeta, type Output, type Platform } from './state';

type Attributes = Record<string, string | undefined>;

/**
 * The BuildKit capability that each attribute needs. An old daemon would silently ignore an unknown attribute, but it
 * rejects an op that names a capability that it lacks.
 */
const ATTRIBUTE_CAPABILITIES: Readonly<Record<string, string>> = {
  'git.checksum': 'source.git.checksum',
  'git.skipsubmodules': 'source.git.skipsubmodules',
  'git.mtime': 'source.git.mtime',
  'git.fetchbycommit': 'source.git.fetchbycommit',
  'http.header.user-agent': 'source.http.header',
};

function source(identifier: string, all: Attributes, capability: string, meta: OpMeta, platform?: Platform): Output {
  const attributes = Object.fromEntries(Object.entries(all).filter((entry): entry is [string, string] => !!entry[1]));
  const needed = [capability, ...Object.keys(attributes).flatMap((name) => ATTRIBUTE_CAPABILITIES[name] ?? [])];
  return {
    vertex: createVertex({ source: { identifier, attributes }, platform }, [], needed, meta),
    index: 0,
    depth: 1,
  };
}

/**
 * An attribute that gives a retried op a new digest, because BuildKit remembers an op's failure for the rest of the
 * build. The daemon otherwise ignores the attribute.
 */
const attemptAttribute = (attempt = 0): Attributes => ({ 'pkgsmith.attempt': attempt ? String(attempt) : undefined });

export interface ImageSource {
  /** The complete reference, with its registry and a tag or digest. */
  readonly reference: string;
  readonly platform: Platform;
  readonly resolveMode?: string;
}

export function image({ reference, platform, resolveMode }: ImageSource, meta: OpMeta = {}): Output {
  return source(`docker-image://${reference}`, { 'image.resolvemode': resolveMode }, 'source.image', meta, platform);
}

export interface OciLayoutSource {
  readonly reference: string;
  readonly platform: Platform;
  readonly session: string;
  readonly store: string;
}

export function ociLayout({ reference, platform, session, store }: OciLayoutSource, meta: OpMeta = {}): Output {
  const attributes = { 'oci.session': session, 'oci.store': store };
  return source(`oci-layout://${reference}`, attributes, 'source.ocilayout', meta, platform);
}

export interface LocalSource {
  readonly name: string;
  /** One of `session` and `unique` is needed, or concurrent builds of different folders would share this op. */
  readonly session?: string;
  readonly unique?: string;
  /**
   * A key that links transfers of one folder. A transfer sends only the files that changed since the last one with the
   * same key.
   */
  readonly sharedKey: string;
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  /** Paths to send together with the targets of their symlinks. */
  readonly follow?: readonly string[];
  /** Sends files even when their size and time are unchanged. */
  readonly resend?: boolean;
}

export function local(options: LocalSource, meta: OpMeta = {}): Output {
  const patterns = (list?: readonly string[]): string | undefined => (list?.length ? JSON.stringify(list) : undefined);
  const attributes = {
    'local.session': options.session,
    'local.unique': options.unique,
    'local.sharedkeyhint': options.sharedKey,
    'local.includepattern': patterns(options.include),
    'local.excludepatterns': patterns(options.exclude),
    'local.followpaths': patterns(options.follow),
    'local.differ': options.resend ? 'none' : undefined,
  };
  return source(`local://${options.name}`, attributes, 'source.local', meta);
}

export interface HttpSource {
  readonly url: string;
  readonly filename: string;
  readonly sha256?: string;
  readonly accept?: string;
  readonly userAgent?: string;
  /** The number of earlier failures in this build. */
  readonly attempt?: number;
}

export function http({ url, filename, sha256, accept, userAgent, attempt }: HttpSource, meta: OpMeta = {}): Output {
  const attributes = {
    'http.filename': filename,
    'http.checksum': sha256 && `sha256:${sha256}`,
    'http.header.accept': accept,
    'http.header.user-agent': userAgent,
  };
  return source(url, { ...attributes, ...attemptAttribute(attempt) }, 'source.http', meta);
}

export interface GitSource {
  readonly remote: string;
  readonly ref?: string;
  readonly subdirectory?: string;
  readonly keepGitDirectory?: boolean;
  /** The commit or tag object that the ref must name, or the start of its hash. */
  readonly checksum?: string;
  readonly skipSubmodules?: boolean;
  /** Fetches `checksum` itself, without asking where the ref points. */
  readonly fetchByCommit?: boolean;
  /** Whether the files get the time of the checkout or the time of the commit. */
  readonly times?: 'checkout' | 'commit';
  /** The number of earlier failures in this build. */
  readonly attempt?: number;
}

export function git(options: GitSource, meta: OpMeta = {}): Output {
  const { remote, ref = '', subdirectory, keepGitDirectory } = options;
  const hasScheme = /^[a-z]+:\/\//i.test(remote);
  const address = hasScheme ? remote.replace(/^[a-z]+:\/\/([^/]*@)?/i, '') : remote.replace(/^.*?@(.*?):\/?/, '$1/');
  const fragment = subdirectory ? `#${ref}:${subdirectory}` : ref && `#${ref}`;
  const attributes = {
    'git.fullurl': remote,
    'git.keepgitdir': keepGitDirectory ? 'true' : undefined,
    'git.checksum': options.checksum,
    'git.skipsubmodules': options.skipSubmodules ? 'true' : undefined,
    'git.fetchbycommit': options.fetchByCommit ? 'true' : undefined,
    'git.mtime': options.times,
    'git.authtokensecret': 'GIT_AUTH_TOKEN',
    'git.authheadersecret': 'GIT_AUTH_HEADER',
    'git.mountsshsock': !hasScheme || remote.startsWith('ssh://') ? 'default' : undefined,
    ...attemptAttribute(options.attempt),
  };
  return source(`git://${address}${fragment}`, attributes, 'source.git', meta);
}
