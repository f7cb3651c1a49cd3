import { createHash, randomUUID } from 'node:crypto';
import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';

const scratch = mkdtempSync(join(tmpdir(), 'pkgsmith-test-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** Differs in every run, so that no test meets the cache of an earlier one. */
export const NONCE = randomUUID();

export const temporary = (parent = scratch) => mkdtempSync(join(parent, 'tmp-'));

export class Link {
  constructor(readonly target) {}
}

/** Text and bytes are written as they are, and anything else as YAML. */
export function contentOf(value) {
  return typeof value === 'string' || value instanceof Uint8Array
    ? value
    : stringify(value, { aliasDuplicateObjects: false, lineWidth: 0 });
}

/**
 * BuildKit keeps an uploaded file if the next context has one with the same path, size and time. The kernel's file times
 * are too coarse to tell apart the trees that two tests write at once, so each file gets a time in microseconds.
 */
function writeWithExactTime(path, content) {
  writeFileSync(path, content);
  const seconds = (performance.timeOrigin + performance.now()) / 1000;
  utimesSync(path, seconds, seconds);
}

export function write(root, files) {
  for (const [path, value] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    if (value instanceof Link) symlinkSync(value.target, join(root, path));
    else writeWithExactTime(join(root, path), contentOf(value));
  }
  return root;
}

export const folder = (files) => write(temporary(), files);

/** Every file's text and every symlink's target, by path. An empty directory is `path/`. */
export function filesIn(root, encoding: BufferEncoding = 'utf8', under = '') {
  const files = {};
  for (const name of readdirSync(join(root, under))) {
    const path = join(under, name);
    const stat = lstatSync(join(root, path));
    if (stat.isSymbolicLink()) files[path] = `-> ${readlinkSync(join(root, path))}`;
    else if (!stat.isDirectory()) files[path] = readFileSync(join(root, path), encoding);
    else if (readdirSync(join(root, path)).length === 0) files[`${path}/`] = '';
    else Object.assign(files, filesIn(root, encoding, path));
  }
  return files;
}

export const hash = (algorithm, bytes) => createHash(algorithm).update(bytes).digest('hex');
export const checksums = (bytes) => ({ sha256: hash('sha256', bytes), sha512: hash('sha512', bytes) });

/** Joins lines, for recipes whose line numbers matter. */
export const lines = (...all) => `${all.join('\n')}\n`;
