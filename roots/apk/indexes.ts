import type { Mounter } from '../../compiler/helper';
import type { CompileOptions } from '../../compiler/options';
import { remoteMounter } from '../download';
import { isAddress } from '../locations';
import type { IndexFiles } from './index-files';
import { filesOf, indexFilesOf, type IndexSet } from './repositories';

/** Mounts the indexes and the keys of a set of repositories for a step of the build. */
export function mountIndexes(
  set: IndexSet,
  options: Pick<CompileOptions, 'indexFiles' | 'attempts' | 'mirrors'>,
  mount: Mounter,
): IndexFiles {
  const paths = Object.values(filesOf(set))
    .flat()
    .flatMap(({ value }) => (isAddress(value) ? [] : value));
  const uploaded = paths.length > 0 ? mount.read(options.indexFiles(`indexes for ${set.architecture}`, paths)) : '';
  const pathOf = remoteMounter([], options, mount);
  return indexFilesOf(set, (file) => (isAddress(file.location) ? pathOf(file) : `${uploaded}/${file.location}`));
}
