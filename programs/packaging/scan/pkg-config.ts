// Reads the version of a pkg-config file.
import { readPart } from '../../../lib/io/files';
import { resolvePath } from '../../../lib/io/resolve-path';

const LONGEST_FILE = 256 * 1024;
const LONGEST_VALUE = 4096;

function versionIn(text: string): string | undefined {
  const variables = new Map<string, string>();
  for (const [, name = '', sign, written = ''] of text.matchAll(/^[ \t]*([\w.]+)[ \t]*([=:])([^#\n]*)/gm)) {
    const value = written.replace(/\$\{([\w.]+)\}/g, (_, other: string) => variables.get(other) ?? '').trim();
    if (sign === '=') variables.set(name, value.slice(0, LONGEST_VALUE));
    else if (name.toLowerCase() === 'version') return /^\S+/.exec(value)?.[0];
  }
  return undefined;
}

/**
 * Reads the Version field of a .pc file, against which pkg-config checks constraints. The path may be a symlink into
 * any of the roots.
 */
export function moduleVersionAt(roots: readonly { readonly path: string }[], path: string): string | undefined {
  const found = resolvePath(roots, path);
  return found?.stat.isFile() ? versionIn(readPart(found.full, 0, LONGEST_FILE).toString()) : undefined;
}
