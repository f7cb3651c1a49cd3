import { posix } from 'node:path';
import type { Diagnostic } from '../../lib/diagnostics/diagnostics';
import { decodeText } from './encoding';
import { Place } from '../../lib/diagnostics/place';
import { type RawFile, readTree, type Tree, type TreeFiles, type TreeSource } from './tree';

export const IGNORE_FILE = '.dockerignore';

/** The patterns of a .dockerignore file, in the form that BuildKit takes. */
export function parseIgnoreFile(path: string, bytes: Uint8Array): string[] {
  return decodeText(path, bytes)
    .text.split('\n')
    .filter((line) => !line.startsWith('#') && !/^\s*!?\s*$/.test(line))
    .map((line) => {
      const negation = line.trim().startsWith('!') ? '!' : '';
      const pattern = posix.normalize(line.trim().slice(negation.length).trim());
      return negation + pattern.replace(/^\/(?=.)|(?<=.)\/$/g, '');
    });
}

export interface VisibleTree {
  readonly tree: Tree;
  /** The patterns that were applied. */
  readonly ignored: readonly string[];
}

/**
 * Reads a tree with its ignore file applied. bldr never reads .dockerignore, and Sidero's trees have a generated one
 * that hides everything. So a .dockerignore that has the pattern `*` or `**` and hides every recipe is assumed to be
 * for another tool, and is disregarded with a warning.
 */
export async function readVisibleTree(
  open: (ignored: readonly string[]) => TreeFiles,
  source: TreeSource,
  ignoreFile: RawFile | undefined,
): Promise<VisibleTree> {
  const ignored = ignoreFile ? parseIgnoreFile(ignoreFile.path, ignoreFile.bytes) : [];
  const tree = await readTree(open(ignored), source);
  const hidesAll =
    ignored.some((pattern) => pattern === '*' || pattern === '**') &&
    tree.folders.length === 0 &&
    !tree.melange?.files.length;
  if (ignoreFile?.path !== IGNORE_FILE || !hidesAll) return { tree, ignored };

  const whole = await readTree(open([]), source);
  const own = (source.pkgfile?.path ?? 'Pkgfile') + IGNORE_FILE;
  const message = `this file hides every recipe, so it is disregarded; a ${own}, even an empty one, takes its place`;
  const warning: Diagnostic = { code: 'IgnoredFile', message, at: Place.ofPath(IGNORE_FILE) };
  return { tree: { ...whole, diagnostics: [...whole.diagnostics, warning] }, ignored: [] };
}
