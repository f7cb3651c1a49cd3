import { posix } from 'node:path';
import { http } from '../../llb/source';
import type { Output } from '../../llb/state';
import type { IndexFiles } from './index-files';
import { filesOf, type IndexSet, isAddress } from './repositories';
import type { Mounter } from '../../compiler/helper';
import { probeMeta } from '../../compiler/http-download';
import type { CompileOptions } from '../../compiler/options';

const DOWNLOADED = 'download';

/** Downloads a file without a checksum. Every build asks the server again, but only once. */
export function freshDownload(url: string, attempt: number | undefined, mayBeMissing = false): Output {
  const source = { url, filename: DOWNLOADED, attempt };
  return http(source, mayBeMissing ? probeMeta(source) : { name: `[apk] ${url}` });
}

/** Mounts the indexes and the keys of a set of repositories. */
export function mountIndexes(
  set: IndexSet,
  { indexFiles: upload, attempts }: Pick<CompileOptions, 'indexFiles' | 'attempts'>,
  mount: Mounter,
): IndexFiles {
  const { index, key } = filesOf(set);
  const paths = [...index, ...key].map(({ value }) => value).filter((location) => !isAddress(location));
  const uploaded = paths.length > 0 ? mount.read(upload(`indexes for ${set.architecture}`, paths)) : '';
  const pathOf = (location = ''): string =>
    isAddress(location)
      ? `${mount.read(freshDownload(location, attempts?.get(location)))}/${DOWNLOADED}`
      : `${uploaded}/${location}`;
  return {
    indexes: set.repositories.map(({ tag, isPreferred }, position) => ({
      path: pathOf(index[position]?.value),
      tag,
      isPreferred,
    })),
    keys: key.map(({ value }) => ({ path: pathOf(value), name: posix.basename(value) })),
    allowUnsigned: set.allowUnsigned,
    architecture: set.architecture,
  };
}
