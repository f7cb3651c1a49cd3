// Repositories that apt reads although Debian's own archive is not like them. Each has the package `tool`.
import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import { createCleartextMessage, createMessage, reformatKey, sign } from 'openpgp';
import { formatParagraph } from '../../lib/deb/control';
import { NATIVE } from '../sandbox/host';
import { indexOfDebs, makeDeb, newPgpKey } from './debs';
import { hash } from './files';

const DAY = 86400;
const daysAgo = (days) => new Date(Date.now() - days * DAY * 1000);
const FOLDER = `main/binary-${NATIVE}`;
const packed =
  (program, ...flags) =>
  (text) =>
    execFileSync(program, ['-c', ...flags], { input: text });

/**
 * Makes a repository of one suite. `forms` are the forms of the index, and `change` edits the files of
 * the suite's folder. It gives the files, the keyring, and the rest of a line of sources.list.
 */
export async function repositoryLike(debs, traits = {}) {
  const { suite = 'extra', components = 'main', algorithms = ['sha256'], fields, date, edit = String } = traits;
  const { forms = { '.gz': gzipSync }, change = () => ({}) } = traits;
  const key = traits.key ?? (await newPgpKey());
  const text = edit(indexOfDebs(debs));
  const indexes = Object.entries(forms).map(([ending, pack]) => [`${FOLDER}/Packages${ending}`, pack(text)]);
  // apt reads an index only if the Release file also lists its plain form.
  const all = Object.entries({ ...Object.fromEntries(indexes), [`${FOLDER}/Packages`]: Buffer.from(text) });
  const listed = (algorithm) => all.map(([path, bytes]) => `\n ${hash(algorithm, bytes)} ${bytes.length} ${path}`);
  const release = formatParagraph({
    Suite: suite,
    Date: daysAgo(1).toUTCString(),
    Architectures: NATIVE,
    Components: 'main',
    ...fields,
    ...Object.fromEntries(
      algorithms.map((name) => [name === 'md5' ? 'MD5Sum' : name.toUpperCase(), listed(name).join('')]),
    ),
  });
  const message = await createCleartextMessage({ text: release });
  const usual = {
    ...Object.fromEntries(indexes),
    InRelease: await sign({ message, signingKeys: key.privateKey, date }),
  };
  const inSuite = { ...usual, ...(await change(usual, release, key)) };
  return {
    files: {
      ...Object.fromEntries(debs.map(({ path, bytes }) => [path, bytes])),
      ...Object.fromEntries(Object.entries(inSuite).map(([path, content]) => [`dists/${suite}/${path}`, content])),
    },
    keyring: traits.keyring ?? key.publicKey.armor(),
    line: `${suite} ${components}`,
  };
}

const detached = async (text, { privateKey }) =>
  sign({ message: await createMessage({ binary: Buffer.from(text) }), signingKeys: privateKey, detached: true });

/** A key that had expired, and whose expiry was extended after it signed. */
export async function extendedKey(subkeys = []) {
  const key = await newPgpKey({ date: daysAgo(30), keyExpirationTime: 20 * DAY, subkeys });
  const { privateKey } = key;
  const renewal = { userIDs: [{ name: 'Test' }], keyExpirationTime: 300 * DAY, date: daysAgo(5), format: 'object' };
  const { publicKey } = await reformatKey({ privateKey, ...renewal });
  return { key, date: daysAgo(15), keyring: publicKey.armor() };
}

export const withSha512Only = (debs) => (text) =>
  debs.reduce(
    (now, { bytes }) => now.replace(`SHA256: ${hash('sha256', bytes)}`, `SHA512: ${hash('sha512', bytes)}`),
    text,
  );

const BY_HASH = { 'Acquire-By-Hash': 'yes' };
const GZ = `${FOLDER}/Packages.gz`;

/** Each case has the traits of `repositoryLike`, and perhaps the status for a missing file, a warning, or `isUnsigned`. */
export async function unusualRepositories() {
  const base = makeDeb('dpkg', '1', { Essential: 'yes' });
  const tool = makeDeb('tool', '1.0~rc1+b2');
  const usual = [base, tool];
  const extended = await extendedKey();
  const cases = {
    'a bucket, and + and ~ in names': {
      suite: 'v1+x~y',
      debs: [base, { ...tool, path: 'pool/g++/tool_1.0~rc1+b2.deb' }],
    },
    'a space, a percent sign and an accent in a name': { debs: [base, { ...tool, path: 'pool/a b%3aé.deb' }] },
    'by-hash without its folder': { fields: BY_HASH },
    'by-hash without its folder, and 403 for a missing file': { fields: BY_HASH, missing: 403 },
    'only by-hash/SHA512': {
      fields: { 'Acquire-By-Hash': 'True' },
      algorithms: ['sha256', 'sha512'],
      change: (files) => ({ [GZ]: undefined, [`${FOLDER}/by-hash/SHA512/${hash('sha512', files[GZ])}`]: files[GZ] }),
    },
    'only SHA-512 in Release': { algorithms: ['sha512'] },
    'only SHA-512 in Release and Packages': { algorithms: ['sha512'], edit: withSha512Only(usual) },
    'an alias': {
      suite: 'devel',
      fields: { Suite: 'plucky', Codename: 'plucky' },
      warning: /is the suite plucky, so devel/,
    },
    'a component that the suite lacks': { components: 'main contrib', warning: /skipped, because it lists no contrib/ },
    'a component whose empty index is left out': { components: 'main contrib', fields: { Components: 'main contrib' } },
    'a key whose expiry was extended': extended,
    'a subkey whose expiry was extended': await extendedKey([{ sign: true }]),
    'a keyring with the new and the old copy of a key': {
      ...extended,
      keyring: extended.keyring + extended.key.publicKey.armor(),
    },
    'Release.gpg': {
      change: async (_, Release, key) => ({
        InRelease: undefined,
        Release,
        'Release.gpg': await detached(Release, key),
      }),
    },
    'Release.gpg with two armoured signatures': {
      change: async (_, Release, key) => ({
        InRelease: undefined,
        Release,
        'Release.gpg': (await detached(Release, await newPgpKey())) + (await detached(Release, key)),
      }),
    },
    'a Release file with an accent': { fields: { Label: 'Société' } },
    bzip2: { forms: { '.bz2': packed('bzip2') } },
    lzma: { forms: { '.lzma': packed('xz', '--format=lzma') } },
    lz4: { forms: { '.lz4': storedLz4 } },
    'a listed form that is missing, with 403': {
      missing: 403,
      forms: { '.xz': packed('xz'), '.gz': gzipSync },
      change: () => ({ [`${FOLDER}/Packages.xz`]: undefined }),
    },
    'Packages.gz with Content-Encoding: gzip': {
      change: (files) => ({
        [GZ]: (_, response) =>
          response.writeHead(200, { 'content-encoding': 'gzip', connection: 'close' }).end(files[GZ]),
      }),
    },
    'CR LF in Packages': { edit: (text) => text.replaceAll('\n', '\r\n') },
    'trusted, without a Release file': { isUnsigned: true, change: () => ({ InRelease: undefined }) },
  };
  return Object.entries(cases).map(([name, traits]) => ({ name, debs: usual, ...traits }));
}

/** An LZ4 frame with one stored block, which needs no lz4 program. */
function storedLz4(text) {
  const sizeOf = (size) => Buffer.from(Uint32Array.of(size).buffer);
  const block = Buffer.from(text);
  return Buffer.concat([Buffer.from('04224d18604082', 'hex'), sizeOf(2 ** 31 + block.length), block, sizeOf(0)]);
}
