// Adapts the files of a build to the customs of a package format. restore.ts undoes each change.
import { posix } from 'node:path';
import type { PackedFile } from '../../../lib/apk/package-writer';
import type { FilesSpec } from '../../../packaging/contract/specs';
import { newestTime } from '../packed-files';
import { openrcPathOf } from '../setup/checks';
import { buildIdLinks } from './build-ids';
import { madeFile, withMadeFiles } from './made-files';
import { compressManuals } from './manuals';
import { markedGzipOf } from './marked-gzip';

/** The first line of a settings file that pkgsmith adds to a package. */
export const ADDED_MARK = '# Added by pkgsmith.\n';

export interface Customs {
  readonly compressesManuals: boolean;
  readonly hasOpenrc: boolean;
  /** The text of each settings file to add, by its path. An empty text adds no file. */
  readonly settings?: Readonly<Record<string, string>>;
}

/**
 * Moves the package's OpenRC scripts among its documents. Left in /etc/init.d, systemd would take them for SysV scripts,
 * and run them when the unit of the same name is enabled.
 */
function withoutOpenrc(name: string, { setup }: FilesSpec, files: readonly PackedFile[]): readonly PackedFile[] {
  const paths = (setup?.services ?? []).flatMap(({ openrc }) => (openrc ? openrcPathOf(openrc) : []));
  const scripts = files.filter(({ path, stat }) => stat.isFile() && paths.includes(path));
  if (scripts.length === 0) return files;
  let kept = files.filter((file) => !scripts.includes(file));
  for (const folder of ['etc/init.d', 'etc'])
    if (!kept.some(({ path }) => path.startsWith(`${folder}/`))) kept = kept.filter(({ path }) => path !== folder);
  const examples = scripts.map((file) =>
    madeFile(
      `usr/share/doc/${name}/${posix.basename(file.path)}.openrc.gz`,
      { bytes: markedGzipOf(file) },
      { time: file.time },
    ),
  );
  return withMadeFiles(kept, examples);
}

export function adapted(
  name: string,
  spec: FilesSpec,
  built: readonly PackedFile[],
  customs: Customs,
): readonly PackedFile[] {
  const files = customs.hasOpenrc ? built : withoutOpenrc(name, spec, built);
  const { kept, made } = customs.compressesManuals ? compressManuals(files) : { kept: files, made: [] };
  const settings = Object.entries(customs.settings ?? {}).flatMap(([path, text]) =>
    text ? madeFile(path, { bytes: ADDED_MARK + text }, { time: spec.time ?? newestTime(built) }) : [],
  );
  return withMadeFiles(kept, [...made, ...settings, ...(spec.isDebug ? buildIdLinks(files) : [])]);
}
