// Lists a project's files, from an archive or from a folder, and keeps the texts that tell how it is built.
import { readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { asTar } from '../../lib/io/archive';
import { collecting, TarReader } from '../../lib/io/tar-reader';
import { DiskTree } from '../disk-tree';
import { gitIn } from '../git';
import { mayDescribeService } from './services';

const TELLING_FILE =
  /^(\.gitmodules|configure(\.ac|\.in)?|meson\.build|CMakeLists\.txt|(GNUm|[Mm])akefile|config\.mk|Cargo\.toml|go\.mod|package\.json|pom\.xml|pyproject\.toml|setup\.(py|cfg)|PKG-INFO|require(ment)?s\.txt|(uv|poetry|Cargo)\.lock|README(\.\w+)?|(LICEN[CS]E|COPYING|UNLICENSE)([.-].*)?)$/;
const LARGEST_TEXT = 8 * 1024 * 1024;
const LARGEST_SERVICE_FILE = 64 * 1024;

/** Returns a function that takes the needed part of a file's text, or undefined if the file tells nothing. */
function readerOf(path: string, size: number): ((text: string) => string) | undefined {
  if (size > LARGEST_TEXT || /(^|\/)node_modules\//.test(path)) return undefined;
  if (TELLING_FILE.test(posix.basename(path)) || (size <= LARGEST_SERVICE_FILE && mayDescribeService(path)))
    return (text) => text;
  // A lock file of npm is kept only if it has the format of npm 6, which must be converted.
  if (posix.basename(path) === 'package-lock.json')
    return (text) => (/"lockfileVersion":\s*1\b/.test(text) ? text : '');
  // Of a Go file, only the lines that make it a program or that ask for a C compiler are kept.
  if (/(?<!_test)\.go$/.test(path))
    return (text) => (text.match(/^(package main\b|\/\/ ?(go:|\+)build .*|import "C"|func main\()/gm) ?? []).join('\n');
  return undefined;
}

/** The listing of a project. */
export interface Contents {
  /** The path of the folder that holds all other entries of an archive, if there is one. */
  readonly top?: string;
  /** The number of leading path components to strip when the archive is extracted. */
  readonly strip: number;
  /** The paths of the files and folders below `top`. */
  readonly paths: ReadonlySet<string>;
  /** The text of each build file, such as `configure` or `Cargo.toml`, of each licence, and of each file of a service. */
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
    const read = flag === '0' ? readerOf(path, size) : undefined;
    return read && collecting((content) => (entry.text = read(content.toString())));
  });
  for await (const chunk of asTar(file)) reader.write(chunk);
  reader.end();

  // macOS adds `__MACOSX` and `._*` entries beside the real top-level folder.
  const all = [...entries].filter(([path]) => !/^(__MACOSX|\._)/.test(path));
  const holdsAll = (folder: string): boolean =>
    all.every(
      ([path, { isFolder }]) => path.startsWith(`${folder}/`) || (isFolder && `${folder}/`.startsWith(`${path}/`)),
    );
  const names = (all.find(([, { isFolder }]) => !isFolder) ?? all[0])?.[0].split('/') ?? [];
  // The archive of a Go module has its files under MODULE@VERSION, and any other has them under one folder at most.
  const depth = Math.max(1, names.findIndex((name) => /@v\d/.test(name)) + 1);
  const top = [depth, 1].map((count) => names.slice(0, count).join('/')).find(holdsAll);
  const below = all.map(([path, { text }]) => ({ path: top ? path.slice(top.length + 1) : path, text }));
  return {
    top,
    strip: top ? top.split('/').length + dots : 0,
    paths: new Set(below.map(({ path }) => path)),
    texts: new Map(below.flatMap(({ path, text }) => (text === undefined ? [] : [[path, text] as const]))),
  };
}

/** Lists a folder. In a git repository, the files that git ignores are left out. */
export async function readFolder(folder: string): Promise<Contents> {
  const tree = new DiskTree(folder, ['**/.git', '**/node_modules']);
  const under = async (path: string): Promise<string[]> => {
    const entries = (await tree.list(path)).map(({ name, kind }) =>
      kind === 'directory' ? under(posix.join(path, name)) : Promise.resolve([posix.join(path, name)]),
    );
    return (await Promise.all(entries)).flat();
  };
  const known = gitIn(folder)(['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
    ?.split('\0')
    .filter(Boolean);
  const paths = known?.length ? known : await under('.');
  const texts = paths.flatMap((path) => {
    const stat = statSync(join(folder, path), { throwIfNoEntry: false });
    const read = stat?.isFile() ? readerOf(path, stat.size) : undefined;
    return read ? [[path, read(readFileSync(join(folder, path), 'utf8'))] as const] : [];
  });
  return { strip: 0, paths: new Set(paths), texts: new Map(texts) };
}
