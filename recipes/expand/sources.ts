import { posix } from 'node:path';
import { quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { addressesOfSource, type Mirrors } from '../../lib/net/mirrors';
import type { FolderSource, Source } from '../format/source';
import type { LocatedString } from '../../lib/diagnostics/place';

/** A source with its variables substituted, its destination path resolved, and the tree's mirrors among its addresses. */
export type PlacedSource = Source & {
  /** The source's path, relative to the working directory. */
  readonly path: string;
};

/** A `path` source of a step. */
export interface PlacedFolder extends FolderSource {
  /** Its place, relative to the working directory. */
  readonly path: string;
  /** The number of the step's downloads that are put in before it. */
  readonly position: number;
}

export interface SourceContext {
  /** PKG_NAME, PKG_VERSION and PKG_ARCH. */
  readonly variables: ReadonlyMap<string, string | undefined>;
  readonly mirrors: Mirrors;
}

export function placeSource(source: Source, { variables, mirrors }: SourceContext): PlacedSource {
  const expand = ({ value, at }: LocatedString): LocatedString => ({
    value: value.replace(
      /\$(?:\{(PKG_(?:NAME|VERSION|ARCH))\}|(PKG_(?:NAME|VERSION|ARCH))(?![A-Z\d]))/g,
      (all, braced?: string, bare?: string) =>
        variables.get(braced ?? bare ?? '') ?? refuse('MissingKey', `${all} needs the package to have a "version"`, at),
    ),
    at,
  });
  const url = expand(source.url);
  const destination = source.destination && expand(source.destination);
  const expanded = {
    ...source,
    url,
    destination,
    addresses: addressesOfSource(url, mirrors, source.addresses.slice(1).map(expand)),
  };
  return { ...expanded, path: pathOf(expanded) };
}

export function lastSegment(url: string): string {
  const segment = /[/:]([^/:]*)$/.exec(url.replace(/[?#].*/s, '').replace(/^\w+:\/\/[^/]*/, '/'))?.[1] ?? '';
  try {
    return decodeURIComponent(segment).replace(/[/\0]/g, '_');
  } catch {
    return segment;
  }
}

function inWorkingDirectory({ value, at }: LocatedString): string {
  // A destination with a leading slash is also relative to the working directory, as in bldr.
  const path = posix.normalize(`./${value}`).replace(/\/$/, '');
  if (`${path}/`.startsWith('../'))
    refuse('PathLeavesFolder', `destination ${quoted(value)} leaves the working directory`, { value, at });
  return path;
}

export const placeFolder = (folder: FolderSource, position: number): PlacedFolder => ({
  ...folder,
  position,
  path: folder.destination ? inWorkingDirectory(folder.destination) : '.',
});

function pathOf(source: Source): string {
  const isFolder = source.kind === 'git' || source.extract;
  const { url, destination } = source;
  const fallback =
    source.kind === 'git'
      ? lastSegment(url.value.replace(/(\.git)?\/?$/, ''))
      : isFolder
        ? '.'
        : lastSegment(url.value);
  const { value, at } = destination ?? { value: fallback, at: url.at };
  const path = inWorkingDirectory({ value, at });
  return path === '.' && !isFolder
    ? refuse('MissingKey', 'this source needs a "destination" that names a file', at)
    : path;
}

/** The name of a source's file when it is downloaded. */
export function downloadName(source: PlacedSource): string {
  return source.kind === 'file' && !source.extract
    ? posix.basename(source.path)
    : lastSegment(source.url.value).replace(/^\.*$/, 'archive');
}
