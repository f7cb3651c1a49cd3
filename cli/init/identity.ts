import { textIn } from '../../lib/io/tables';
import type { Contents } from './contents';
import { manifestOf } from './manifests';

export interface Identity {
  readonly name?: string;
  readonly version?: string;
}

export const SAFE_NAME = /^[a-z\d][\w+.-]*$/i;
const ENDING = /([._-](orig|src|source))?\.(tar(\.\w+)?|t[gxl]z|tbz2?|tzst|zip|crate)$|[._-](orig|src|source)$/i;
const VERSION = String.raw`\d+(?:\.\d+)*(?:[a-z]\d*|[._-]?(?:alpha|beta|pre|rc)\.?\d*)?`;
const NAME_AND_VERSION = new RegExp(`^(?:(.+?)[-_])?v?(${VERSION})$`, 'i');
/** A version that is joined to its name, as in lua5.4.6. It needs a dot, or bzip2 would have the version 2. */
const JOINED = new RegExp(String.raw`^(.*?[a-z])(?=\d+\.)(${VERSION})$`, 'i');
/** A version with a label after it, as in libevent-2.1.12-stable. */
const LABELLED = /^(.+?)[-_]v?(\d+(?:\.\d+)+)[-+.~_][a-z]/i;
/** A tag such as `r59` or `release-2.1`, which GitHub puts after the name in an archive's top folder. */
const TAG_PREFIX = /[-_](?:r|rel|release|stable)[-_.]?(?=\d+(\.\d+)*($|[-_]))/i;
/** The name is repeated if the tag has it too, as in jq-jq-1.7. */
const REPEATED = /^(.+)[-_]\1(?=[-_]?v?\d)/i;
const COMMIT = /[-_]?(\b[\da-f]{40}|\b(?=\d*[a-f])[\da-f]{7,}|\b(main|master))$/;

const DECLARED_VERSIONS = {
  configure: /^PACKAGE_VERSION='([^']+)'/m,
  'configure.ac': /^AC_INIT\([^,]*,\s*\[?([^\s\],)]+)/m,
  'meson.build': /^project\s*\([^)]*?\bversion\s*:\s*'([^']+)'/m,
  'CMakeLists.txt': /^\s*project\s*\([^)]*?\bVERSION\s+"?([^\s")]+)/im,
  'package.json': /^ {0,4}\t?"version":\s*"([^"]+)"/m,
  'Cargo.toml': /^\[package\][^[]*?^version\s*=\s*"([^"]+)"/m,
  'pyproject.toml': /^\[(?:project|tool\.poetry)\](?:(?!^\[)[^])*?^version\s*=\s*["']([^"']+)/m,
  'PKG-INFO': /^Version: (\S+)/m,
};

function split(text: string, ownName = ''): Identity {
  const stem = text
    .replace(ENDING, '')
    .replace(/^(?:[^/]*\/)*?([^/]+)(?:\/v\d+)?@v/, '$1-')
    .replace(REPEATED, '$1')
    .replace(TAG_PREFIX, (prefix) => (ownName.endsWith(prefix.replace(/[-_.]$/, '')) ? prefix : '-'))
    .replace(/(?<=-v?)\d+(_\d+)+$/, (numbers) => numbers.replaceAll('_', '.'));
  if (COMMIT.test(stem)) return { name: stem.replace(COMMIT, '') };
  const [, name, version] = NAME_AND_VERSION.exec(stem) ??
    JOINED.exec(stem) ??
    LABELLED.exec(stem) ?? [undefined, stem];
  return { name, version };
}

/** The name that the project's manifest states. */
export const declaredName = (contents: Contents): string | undefined =>
  [
    manifestOf(contents, 'pyproject.toml', 'project').name,
    manifestOf(contents, 'pyproject.toml', 'tool', 'poetry').name,
    manifestOf(contents, 'Cargo.toml', 'package').name,
    manifestOf(contents, 'package.json').name,
  ]
    .map((name) => textIn(name)?.replace(/.*\//, '').toLowerCase().replaceAll('_', '-'))
    .find((name) => name && SAFE_NAME.test(name));

const IS_VERSION = new RegExp(`^${VERSION}$`, 'i');

/** The version that the build system's files state. */
export const declaredVersion = ({ texts }: Contents): string | undefined =>
  Object.entries(DECLARED_VERSIONS)
    .map(([path, pattern]) => pattern.exec(texts.get(path) ?? '')?.[1])
    .find((version) => version && IS_VERSION.test(version));

/**
 * Guesses a project's name and version: from the top folder, else from the file's name, else from the build system's
 * files.
 */
export function identify(fileName: string, contents: Contents): Identity {
  const named = [contents.top ?? '', fileName].map((text) => split(text, declaredName(contents)));
  // A folder without a version is often just "package" or "src".
  const best = named.filter(({ version }) => version);
  return {
    name: [...best, ...named].map(({ name }) => name?.toLowerCase()).find((name) => name && SAFE_NAME.test(name)),
    version: best[0]?.version ?? declaredVersion(contents),
  };
}
