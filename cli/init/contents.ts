import { posix } from 'node:path';
import { asTar } from '../../lib/io/archive';
import { collecting, TarReader } from '../../lib/io/tar-reader';
import { mayDescribeService } from './services';

const TELLING_FILES = new Set([
  'configure',
  'configure.ac',
  'meson.build',
  'CMakeLists.txt',
  'Cargo.toml',
  'package.json',
  'requirements.txt',
  'pyproject.toml',
  'Makefile',
  'GNUmakefile',
  'makefile',
]);
const LARGEST_TEXT = 8 * 1024 * 1024;
const LARGEST_SERVICE_FILE = 64 * 1024;

/** The listing of a source archive. */
export interface Contents {
  /** The archive's top-level folder, if a single folder holds all other entries. */
  readonly top?: string;
  /** The number of leading path components to strip when the archive is extracted. */
  readonly strip: number;
  /** The paths of the files and folders below `top`. */
  readonly paths: ReadonlySet<string>;
  /** The text of each top-level build file, such as `configure` or `Cargo.toml`, and of each file of a service. */
  readonly texts: ReadonlyMap<string, string>;
}

export async function readContents(file: string): Promise<Contents> {
  const entries = new Map<string, { isFolder: boolean; text?: string }>();
  let dots = 0;
  const reader = new TarReader(({ path: written, flag, size }) => {
    const path = posix.join(written.toString(), '.').replace(/^\/|\/$/g, '');
    if (path === '.') return undefined;
    // tar counts a leading ./ as a folder.
    if (written.toString().startsWith('./')) dots = 1;
    const entry: { isFolder: boolean; text?: string } = { isFolder: flag === '5' };
    entries.set(path, entry);
    const isTelling = TELLING_FILES.has(posix.basename(path)) && path.split('/').length <= 2 && size <= LARGEST_TEXT;
    const isOfService = flag === '0' && size <= LARGEST_SERVICE_FILE && mayDescribeService(path);
    return isTelling || isOfService ? collecting((content) => (entry.text = content.toString())) : undefined;
  });
  for await (const chunk of asTar(file)) reader.write(chunk);
  reader.end();

  // macOS adds `__MACOSX` and `._*` entries beside the real top-level folder.
  const all = [...entries].filter(([path]) => !/^(__MACOSX|\._)/.test(path));
  const first = all[0]?.[0].split('/')[0];
  const isInside = all.every(([path, { isFolder }]) => path.startsWith(`${first}/`) || (path === first && isFolder));
  const top = isInside ? first : undefined;
  const below = all.map(([path, { text }]) => ({ path: top ? path.slice(top.length + 1) : path, text }));
  return {
    top,
    strip: top ? 1 + dots : 0,
    paths: new Set(below.map(({ path }) => path)),
    texts: new Map(below.flatMap(({ path, text }) => (text === undefined ? [] : [[path, text] as const]))),
  };
}
