// Usage: node assemble.mjs NODE_IMAGE_ROOT DESTINATION BUSYBOX
// Copies node, git, xz, GNU's tar and cp, and the libraries they link out of an image of any architecture, without running anything in it.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import process from 'node:process';
import { readProgram } from './elf.mjs';
import { writeLicenses } from './licenses.mjs';

const [root, destination, busyboxPath] = process.argv.slice(2);

/** Follows symlinks as if `root` were /. Undefined if nothing is there. */
function resolveInRoot(path) {
  if (path === '/') return path;
  const folder = resolveInRoot(dirname(path));
  const inner = folder && join(folder, basename(path));
  const stat = inner && lstatSync(join(root, inner), { throwIfNoEntry: false });
  return stat?.isSymbolicLink() ? resolveInRoot(resolve(folder, readlinkSync(join(root, inner)))) : stat && inner;
}

const exists = (path) => resolveInRoot(path) !== undefined;
const read = (path) => (exists(path) ? readFileSync(join(root, resolveInRoot(path))) : undefined);
const taken = new Set();

const libraryFolders = ['/lib', '/usr/lib'].filter(exists).flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => /-linux-gnu\w*$/.test(name))
    .map((name) => join(folder, name)),
);

function install(from, to) {
  if (existsSync(join(destination, to))) return;
  if (!exists(from)) throw new Error(`NODE_IMAGE has no ${from}`);
  taken.add(resolveInRoot(from));
  const { loader, libraries, stripped } = readProgram(read(from));
  mkdirSync(dirname(join(destination, to)), { recursive: true });
  writeFileSync(join(destination, to), stripped, { mode: 0o755 });
  if (loader) install(loader, loader);
  for (const name of libraries.filter((library) => !/^ld(64)?[-.]/.test(library))) {
    const path = libraryFolders.map((folder) => join(folder, name)).find(exists);
    if (!path) throw new Error(`${from} needs ${name}, which the image lacks`);
    install(path, path);
  }
}

install('/usr/local/bin/node', '/usr/bin/node');
// GNU tar and cp are included because they handle extended attributes, unlike Node and BusyBox.
for (const name of ['tar', 'cp']) install(`/bin/${name}`, `/usr/bin/${name}`);
if (exists('/usr/bin/git')) {
  install('/usr/bin/git', '/usr/bin/git');
  // A tree that is mounted into the container keeps its owner from the host, so git must trust every directory.
  mkdirSync(join(destination, 'etc'), { recursive: true });
  writeFileSync(join(destination, 'etc/gitconfig'), '[safe]\n\tdirectory = *\n');
} else {
  process.stderr.write(
    'warning: NODE_IMAGE has no git, so the image can neither compare revisions nor store checkouts.\n',
  );
}
if (exists('/usr/bin/xz')) {
  install('/usr/bin/xz', '/usr/bin/xz');
} else {
  process.stderr.write(
    "warning: NODE_IMAGE has no xz. BusyBox's takes its place, and reads neither lzip nor every xz file.\n",
  );
  symlinkSync('/bin/busybox', join(destination, 'usr/bin/xz'));
}

const busybox = readFileSync(busyboxPath);
mkdirSync(join(destination, 'bin'), { recursive: true });
writeFileSync(join(destination, 'bin/busybox'), busybox, { mode: 0o755 });

// Node is not one of Debian's packages.
const files = [...taken].filter((path) => !path.startsWith('/usr/local/'));
const missing = writeLicenses({ root, read, files, busybox, folder: join(destination, 'usr/share/licenses') });
if (missing.length > 0) {
  const isNeeded = Boolean(process.env.NEEDS_LICENSES);
  process.stderr.write(`${isNeeded ? 'error' : 'warning'}: no licence is found for ${missing.join(', ')}\n`);
  process.exitCode = Number(isNeeded);
}
