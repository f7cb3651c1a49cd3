import type { SplitPreset } from '../../../recipes/format/packaging';
import type { FileEntry } from '../../../lib/io/files';

type Test = (entry: FileEntry) => boolean;

const matching =
  (...patterns: RegExp[]): Test =>
  ({ path }) =>
    patterns.some((pattern) => pattern.test(path));

export const OTHER_MAN_FOLDERS = /^usr\/(local\/share\/)?man(?=\/|$)/;
export const INFO_INDEX = 'usr/share/info/dir';

const MAN_PAGES = /^usr\/((local\/)?share\/)?man(\/|$)/;
const INFO_PAGES = /^usr\/share\/info(\/|$)/;
const developmentFiles = matching(
  /(^|\/)include\//,
  /^usr\/(lib|share)\/(pkgconfig|cmake)(\/|$)/,
  /^usr\/share\/(aclocal|gettext|vala\/vapi|gir-[^/]*|glade\/catalogs)(\/|$)/,
  /^usr\/(lib|share)\/(qt[^/]*\/mkspecs|glade\/modules)(\/|$)/,
  /^usr\/bin\/[^/]*[-_]config$/,
  /^(usr|lib)\/.*\.(a|c|h|o|prl)$/,
);

/** For each preset, the test for the files, links and empty directories that it takes. `debug` also makes files. */
export const PRESETS: Record<SplitPreset, Test> = {
  dev: (entry) =>
    developmentFiles(entry) || (entry.stat.isSymbolicLink() && /^(usr\/)?lib\/[^/]*\.so$/.test(entry.path)),
  static: matching(/^(usr|lib)\/.*\.a$/),
  lib: matching(/^(usr\/)?lib\/[^/]*\.so\.[^/]*$/),
  bin: matching(/^usr\/bin\//),
  manpages: matching(MAN_PAGES),
  infodir: matching(INFO_PAGES),
  alldocs: matching(MAN_PAGES, INFO_PAGES, /^usr\/(local\/)?share\/doc(\/|$)/),
  locales: matching(/^usr\/share\/locale(\/|$)/),
  debug: matching(/^usr\/lib\/debug\//),
};
