// Two servers that are laid out like Ubuntu's archive and its ports.
import { gzipSync } from 'node:zlib';
import { createCleartextMessage, sign } from 'openpgp';
import { formatParagraph } from '../../lib/deb/control';
import { FOREIGN, NATIVE } from '../sandbox/host';
import { indexOfDebs, makeDeb, newPgpKey } from './debs';
import { hash } from './files';
import { serve } from './server';

/** The packages of each component of each pocket: a name, a version, and more control fields. */
const POCKETS = {
  noble: {
    main: [
      ['dpkg', '1', { Essential: 'yes' }],
      ['updated', '1'],
      ['secured', '1'],
      ['phased', '1'],
      ['halted', '1'],
    ],
    universe: [
      ['stable', '1', { Depends: 'updated' }],
      ['backported', '1'],
    ],
  },
  'noble-updates': {
    main: [
      ['updated', '1ubuntu1'],
      ['secured', '1ubuntu0.1'],
      ['phased', '2', { 'Phased-Update-Percentage': '10' }],
      ['halted', '2', { 'Phased-Update-Percentage': '0' }],
    ],
    universe: [],
  },
  'noble-security': { main: [['secured', '1ubuntu0.2']], universe: [] },
  'noble-backports': {
    main: [],
    universe: [
      ['stable', '2~bpo1'],
      ['backported', '2~bpo1'],
      ['novel', '1~bpo1'],
    ],
  },
};

export const UBUNTU_REQUESTS = ['stable', 'secured', 'phased', 'halted', 'backported/noble-backports', 'novel'];
/** The versions that these requests give. */
export const UBUNTU_VERSIONS = {
  stable: '1',
  updated: '1ubuntu1',
  secured: '1ubuntu0.2',
  phased: '2',
  halted: '2',
  backported: '2~bpo1',
  novel: '1~bpo1',
};

/** The indexes of a pocket for one architecture, and its packages. */
function contentOf(components, architecture) {
  const [indexes, pool] = [{}, {}];
  for (const [component, packages] of Object.entries(components)) {
    const debs = packages.map(([name, version, fields]) => ({
      ...makeDeb(name, version, { Architecture: architecture, compression: 'zst', ...fields }),
      path: `pool/${component}/${name[0]}/${name}/${name}_${version}_${architecture}.deb`,
    }));
    const index = Buffer.from(indexOfDebs(debs));
    indexes[`${component}/binary-${architecture}/Packages`] = index;
    indexes[`${component}/binary-${architecture}/Packages.gz`] = gzipSync(index);
    for (const { path, bytes } of debs) pool[path] = bytes;
  }
  return { indexes, pool };
}

/**
 * Serves the machine's architecture from `archive` and another from `ports`. Both have the same Release files, which
 * list both architectures. `lines` gives the repositories for the options of each server.
 */
export async function serveUbuntu() {
  const key = await newPgpKey();
  const served = { [NATIVE]: {}, [FOREIGN]: {} };
  for (const [suite, components] of Object.entries(POCKETS)) {
    const contents = [NATIVE, FOREIGN].map((architecture) => ({
      architecture,
      ...contentOf(components, architecture),
    }));
    const text = formatParagraph({
      Origin: 'Ubuntu',
      Suite: suite,
      Codename: 'noble',
      Date: new Date(Date.now() - 86400_000).toUTCString(),
      Architectures: `${NATIVE} ${FOREIGN}`,
      Components: 'main universe',
      ...(suite.endsWith('-backports') && { NotAutomatic: 'yes', ButAutomaticUpgrades: 'yes' }),
      'Acquire-By-Hash': 'yes',
      SHA256: contents
        .flatMap(({ indexes }) => Object.entries(indexes))
        .map(([path, bytes]) => `\n ${hash('sha256', bytes)} ${bytes.length} ${path}`)
        .join(''),
    });
    const signed = await sign({ message: await createCleartextMessage({ text }), signingKeys: key.privateKey });
    for (const { architecture, indexes, pool } of contents) {
      const files = Object.assign(served[architecture], pool, { [`dists/${suite}/InRelease`]: signed });
      for (const [path, bytes] of Object.entries(indexes).filter(([name]) => name.endsWith('.gz')))
        for (const name of ['Packages.gz', `by-hash/SHA256/${hash('sha256', bytes)}`])
          files[`dists/${suite}/${path.replace('Packages.gz', name)}`] = bytes;
    }
  }
  const [archive, ports] = await Promise.all([serve(served[NATIVE]), serve(served[FOREIGN])]);
  const linesOf = ({ url }, options) =>
    Object.keys(POCKETS).map((suite) => `deb [${options}] ${url} ${suite} main universe`);
  const lines = (keyPath, ofArchive = `arch=${NATIVE},i386`, ofPorts = `arch-=${NATIVE},i386`) => [
    ...linesOf(archive, `${ofArchive} signed-by=${keyPath}`),
    ...linesOf(ports, `${ofPorts} signed-by=${keyPath}`),
  ];
  return { archive, ports, lines, key: Buffer.from(key.publicKey.write()) };
}

/** The addresses of the locked packages beside dpkg, for each architecture of a lock file. */
export const lockedAddresses = (lock) =>
  Object.values(JSON.parse(lock).distributions)
    .flatMap((sections) => Object.values(sections))
    .flatMap(({ deb }) => Object.values(deb.packages))
    .filter(({ name }) => name !== 'dpkg')
    .map(({ location }) => location.replace(/\/pool\/.*\//, '/'))
    .sort();

/** The result of `lockedAddresses` for a lock of both architectures. */
export const expectedAddresses = ({ archive, ports }) =>
  Object.entries(UBUNTU_VERSIONS)
    .flatMap(([name, version]) => [
      `${archive.url}/${name}_${version}_${NATIVE}.deb`,
      `${ports.url}/${name}_${version}_${FOREIGN}.deb`,
    ])
    .sort();
