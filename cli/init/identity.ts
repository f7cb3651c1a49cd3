import type { Contents } from './contents';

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
const COMMIT = /[-_]?(\b[\da-f]{40}|\b(?=\d*[a-f])[\da-f]{7,}|\b(main|master))$/;

const DECLARED_VERSIONS = {
  configure: /^PACKAGE_VERSION='([^']+)'/m,
  'configure.ac': /^AC_INIT\([^,]*,\s*\[?([^\s\],)]+)/m,
  'meson.build': /^project\s*\([^)]*?\bversion\s*:\s*'([^']+)'/m,
  'CMakeLists.txt': /^\s*project\s*\([^)]*?\bVERSION\s+"?([^\s")]+)/im,
  'package.json': /^ {0,4}\t?"version":\s*"([^"]+)"/m,
  'Cargo.toml': /^\[package\][^[]*?^version\s*=\s*"([^"]+)"/m,
};

function split(text: string): Identity {
  const stem = text.replace(ENDING, '');
  if (COMMIT.test(stem)) return { name: stem.replace(COMMIT, '') };
  const [, name, version] = NAME_AND_VERSION.exec(stem) ??
    JOINED.exec(stem) ??
    LABELLED.exec(stem) ?? [undefined, stem];
  return { name, version };
}

/**
 * Guesses a project's name and version: from the top folder, else from the file's name, else from the build system's
 * files.
 */
export function identify(fileName: string, { top = '', texts }: Contents): Identity {
  const named = [split(top), split(fileName)];
  const declared = Object.entries(DECLARED_VERSIONS).map(([path, pattern]) => pattern.exec(texts.get(path) ?? '')?.[1]);
  // A folder without a version is often just "package" or "src".
  const best = named.filter(({ version }) => version);
  return {
    name: [...best, ...named].map(({ name }) => name?.toLowerCase()).find((name) => name && SAFE_NAME.test(name)),
    version: best[0]?.version ?? declared.find((version) => version && new RegExp(`^${VERSION}$`, 'i').test(version)),
  };
}
