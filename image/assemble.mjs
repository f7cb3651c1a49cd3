// Usage: node assemble.mjs NODE_IMAGE_ROOT DESTINATION
// Copies node, GNU's tar and cp, and the libraries they link out of an image of any architecture, without running anything in it.
import {
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import process from 'node:process';

const [root, destination] = process.argv.slice(2);
const [LOAD, DYNAMIC, INTERPRETER, NEEDED, STRING_TABLE] = [1, 2, 3, 1n, 5n];

/** Follows symlinks as if `root` were /. */
function inRoot(path) {
  const full = join(root, path);
  return lstatSync(full).isSymbolicLink() ? inRoot(resolve(dirname(path), readlinkSync(full))) : full;
}

function segments(elf) {
  return Array.from({ length: elf.readUInt16LE(56) }, (_, index) => {
    const at = Number(elf.readBigUInt64LE(32)) + index * 56;
    const number = (field) => Number(elf.readBigUInt64LE(at + field));
    return { type: elf.readUInt32LE(at), offset: number(8), address: number(16), size: number(32) };
  });
}

const textAt = (elf, offset) => elf.toString('latin1', offset, elf.indexOf(0, offset));

function neededLibraries(elf) {
  const dynamic = segments(elf).find(({ type }) => type === DYNAMIC);
  const tags = Array.from({ length: dynamic.size / 16 }, (_, index) => ({
    tag: elf.readBigUInt64LE(dynamic.offset + index * 16),
    value: Number(elf.readBigUInt64LE(dynamic.offset + index * 16 + 8)),
  }));
  const strings = tags.find(({ tag }) => tag === STRING_TABLE).value;
  const holder = segments(elf).findLast(({ type, address }) => type === LOAD && address <= strings);
  return tags
    .filter(({ tag }) => tag === NEEDED)
    .map(({ value }) => textAt(elf, strings - holder.address + holder.offset + value));
}

/** Keeps what the loader maps and drops the symbols after it, as no cross `strip` is at hand. */
function stripped(elf) {
  const end = Math.max(...segments(elf).map(({ offset, size }) => offset + size));
  return elf.subarray(0, end).fill(0, 40, 48).fill(0, 60, 64);
}

const libraryFolders = ['/lib', '/usr/lib'].flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => /-linux-gnu\w*$/.test(name))
    .map((name) => join(folder, name)),
);

function install(from, to) {
  if (existsSync(join(destination, to))) return;
  const elf = readFileSync(inRoot(from));
  const interpreter = segments(elf).find(({ type }) => type === INTERPRETER);
  const [loader, libraries] = [interpreter && textAt(elf, interpreter.offset), neededLibraries(elf)];
  mkdirSync(dirname(join(destination, to)), { recursive: true });
  writeFileSync(join(destination, to), stripped(elf), { mode: 0o755 });
  if (loader) install(loader, loader);
  for (const name of libraries.filter((library) => !library.startsWith('ld-'))) {
    const path = libraryFolders
      .map((folder) => join(folder, name))
      .find((candidate) => lstatSync(join(root, candidate), { throwIfNoEntry: false }));
    if (!path) throw new Error(`${from} needs ${name}, which the image lacks`);
    install(path, path);
  }
}

install('/usr/local/bin/node', '/usr/bin/node');
// Unlike Node and BusyBox, these know extended attributes.
for (const name of ['tar', 'cp']) install(`/bin/${name}`, `/usr/bin/${name}`);
cpSync(inRoot('/usr/local/LICENSE'), join(destination, 'usr/share/licenses/node/LICENSE'));
