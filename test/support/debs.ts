import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { createCleartextMessage, generateKey, sign } from 'openpgp';
import { formatParagraph } from '../../lib/deb/control';
import { AR_MAGIC, arHeader } from '../../lib/io/ar';
import { END_OF_ARCHIVE, tarFile, tarHeader } from '../../lib/io/tar';
import { ARCHIVE_KEYRING, debianMirror } from '../sandbox/debian-mirror';
import { NATIVE } from '../sandbox/host';
import { hash, NONCE } from './files';

export const newPgpKey = (more = {}) =>
  generateKey({
    type: 'ecc',
    curve: 'ed25519Legacy',
    userIDs: [{ name: 'Test' }],
    subkeys: [],
    format: 'object',
    ...more,
  });

const tarOf = (files) =>
  Buffer.concat([
    ...Object.entries(files).map(([path, text]) =>
      path.endsWith('/')
        ? tarHeader({ path: Buffer.from(path), type: 'directory', mode: 0o755, time: 0 })
        : tarFile(path, Buffer.from(text), 0, 0o755),
    ),
    END_OF_ARCHIVE,
  ]);

const COMPRESSORS = { gz: gzipSync, zst: (input) => execFileSync('zstd', ['-c'], { input }) };

/** A package with these control fields. `files` may be the bytes of its data archive. */
export function makeDeb(
  name,
  version,
  { files = { './opt/': '', [`./opt/${name}`]: version }, scripts = {}, compression = 'gz', ...more } = {},
) {
  const control = formatParagraph({
    Package: name,
    Version: version,
    Architecture: 'all',
    Maintainer: 'Test',
    Description: NONCE,
    ...more,
  });
  const members = {
    'debian-binary': Buffer.from('2.0\n'),
    [`control.tar.${compression}`]: COMPRESSORS[compression](tarOf({ control, ...scripts })),
    [`data.tar.${compression}`]: Buffer.isBuffer(files) ? files : COMPRESSORS[compression](tarOf(files)),
  };
  const parts = Object.entries(members).flatMap(([member, bytes]) => [
    arHeader(member, bytes.length),
    bytes,
    Buffer.alloc(bytes.length % 2, '\n'),
  ]);
  return { path: `pool/${name}_${version}.deb`, control, bytes: Buffer.concat([Buffer.from(AR_MAGIC), ...parts]) };
}

export const indexOfDebs = (debs) =>
  debs
    .map(
      ({ control, path, bytes }) =>
        `${control}Filename: ${path}\nSize: ${bytes.length}\nSHA256: ${hash('sha256', bytes)}\n`,
    )
    .join('\n');

/** The files of a signed repository with one suite. */
export async function debRepository(debs, { privateKey }, { suite = 'extra', date, ...fields } = {}) {
  const index = gzipSync(indexOfDebs(debs));
  const path = `main/binary-${NATIVE}/Packages.gz`;
  const release = formatParagraph({
    Suite: suite,
    ...fields,
    SHA256: `\n ${hash('sha256', index)} ${index.length} ${path}`,
  });
  return {
    ...Object.fromEntries(debs.map((deb) => [deb.path, deb.bytes])),
    [`dists/${suite}/${path}`]: index,
    [`dists/${suite}/Release`]: release,
    [`dists/${suite}/InRelease`]: await sign({
      message: await createCleartextMessage({ text: release }),
      signingKeys: privateKey,
      date,
    }),
  };
}

/** The Pkgfile's settings and the keyring for a suite of the machine's mirror, with more repositories after it. */
export const debianSettings = (suite = 'bookworm', repositories = [], keyring = []) => ({
  repositories: [`${debianMirror()} ${suite} main`, ...repositories],
  keyring: ['debian.gpg', ...keyring],
});
export const DEBIAN_KEYS = { 'debian.gpg': readFileSync(ARCHIVE_KEYRING) };

/** A package on a Debian root, whose result is /out. */
export const onDebian = (name, install, instructions, more = {}) => ({
  name,
  variant: 'deb',
  install,
  steps: [{ env: { NONCE }, build: ['mkdir /out', ...instructions] }],
  finalize: [{ from: '/out' }],
  ...more,
});
