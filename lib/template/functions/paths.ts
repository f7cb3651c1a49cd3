import { asBytes, type Bytes, NO_BYTES } from '../bytes';
import { posix } from 'node:path';
import { fixed, type Functions } from '../call';

function clean(path: string): Bytes {
  return asBytes(posix.normalize(path).replace(/(?<=[^])\/$/, ''));
}

const base = fixed(['string'], (path) => asBytes(posix.basename(path) || (path ? '/' : '.')));
const dir = fixed(['string'], (path) => clean(path.slice(0, path.lastIndexOf('/') + 1)));
const ext = fixed(['string'], (path) =>
  path.lastIndexOf('.') > path.lastIndexOf('/') ? path.slice(path.lastIndexOf('.')) : NO_BYTES,
);
const isAbs = fixed(['string'], (path) => path.startsWith('/'));

// Sprig's path functions. Builds run on Linux, so the `os` forms, such as `osBase`, equal the plain forms on every
// host.
export const pathFunctions: Functions = {
  base,
  dir,
  ext,
  isAbs,
  clean: fixed(['string'], clean),
  osBase: base,
  osDir: dir,
  osExt: ext,
  osIsAbs: isAbs,
  osClean: fixed(['string'], clean),
};
