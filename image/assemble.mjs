// Usage: node assemble.mjs NODE_IMAGE_ROOT DESTINATION
// Copies node, git, xz, GNU's tar and cp, and the libraries they link out of an image of any architecture, without running anything in it.
import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import process from 'node:process';
import { readProgram } from './elf.mjs';

const [root, destination] = process.argv.slice(2);
const exists = (path) => lstatSync(join(root, path), { throwIfNoEntry: false }) !== undefined;

/** Follows symlinks as if `root` were /. */
function inRoot(path) {
  const full = join(root, path);
  return lstatSync(full).isSymbolicLink() ? inRoot(resolve(dirname(path), readlinkSync(full))) : full;
}

const libraryFolders = ['/lib', '/usr/lib'].filter(exists).flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => /-linux-gnu\w*$/.test(name))
    .map((name) => join(folder, name)),
);

function install(from, to) {
  if (existsSync(join(destination, to))) return;
  const { loader, libraries, stripped } = readProgram(readFileSync(inRoot(from)));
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
// Unlike Node and BusyBox, these know extended attributes.
for (const name of ['tar', 'cp']) install(`/bin/${name}`, `/usr/bin/${name}`);
if (exists('/usr/bin/git')) {
  install('/usr/bin/git', '/usr/bin/git');
  // A tree that is mounted into the container belongs to whoever has it outside.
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
cpSync(inRoot('/usr/local/LICENSE'), join(destination, 'usr/share/licenses/node/LICENSE'));
