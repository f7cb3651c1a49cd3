// Prefetches npm packages. Later steps get an npm cache that has every tarball, and a local repository for each git
// dependency.
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withoutCredentials } from '../../lib/net/address';
import { OFFLINE_NPM_REGISTRY } from '../../recipes/format/prefetch';
import { packageUrl } from '../../lib/spdx/purl';
import { type Language, withFolder } from './language';
import { integrityOf, type NpmLock, type Tarball } from './npm-downloads';
import { addRepository, gitArchiveOf } from './npm-git';
import { selectNpm } from './npm-lock';
import { bundledComponents } from './npm-manifest';

/**
 * The two Accept headers that npm sends to a registry. A cached response is used only for a request with the same
 * header.
 */
const REGISTRY_REQUESTS = [
  'application/json',
  'application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*',
];

const hex = (algorithm: string, data: string | Buffer): string => createHash(algorithm).update(data).digest('hex');

/** The place of a file in npm's cache, below the folder for its kind. */
const cachePathOf = (hash: string): string => `${hash.slice(0, 2)}/${hash.slice(2, 4)}/${hash.slice(4)}`;

function addContent(out: string, algorithm: string, content: Buffer): string {
  const hash = hex(algorithm, content);
  writeFileSync(withFolder(join(out, '_cacache/content-v2', algorithm, cachePathOf(hash))), content);
  return hash;
}

/** Adds an HTTP response for a URL to npm's cache. npm takes it only if it has the kind of hash that the lock file has. */
function addAnswer(
  out: string,
  url: string,
  content: Buffer,
  type: string,
  { accept, algorithm = 'sha512' }: { accept?: string; algorithm?: string } = {},
): void {
  const key = `make-fetch-happen:request-cache:${url}`;
  const integrity = integrityOf({ algorithm, hash: addContent(out, algorithm, content) });
  const metadata = {
    time: 1,
    url,
    reqHeaders: { accept },
    resHeaders: { 'content-type': type },
    options: { compress: true },
  };
  const entry = JSON.stringify({ key, integrity, time: 1, size: content.length, metadata });
  appendFileSync(
    withFolder(join(out, '_cacache/index-v5', cachePathOf(hex('sha256', key)))),
    `\n${hex('sha1', entry)}\t${entry}`,
  );
}

/**
 * Caches registry responses for the tarballs that have no `resolved` URL in the lock file. npm finds a tarball by its
 * hash only if it has that URL, and otherwise queries the registry first.
 */
function addRegistryAnswers(
  out: string,
  tarballs: readonly (Tarball & { path: string })[],
  registries: readonly string[],
): void {
  const byName = new Map<string, Record<string, object>>();
  for (const tarball of tarballs.filter(({ resolved, isAlsoUnresolved }) => !resolved || isAlsoUnresolved)) {
    const { name, version, path, algorithm } = tarball;
    const address = `${OFFLINE_NPM_REGISTRY}${name}/-/${version}.tgz`;
    addAnswer(out, address, readFileSync(path), 'application/octet-stream', { algorithm });
    byName.set(name, {
      ...byName.get(name),
      [version]: { name, version, dist: { tarball: address, integrity: integrityOf(tarball) } },
    });
  }
  for (const [name, versions] of byName) {
    for (const registry of [OFFLINE_NPM_REGISTRY, ...(name.startsWith('@') ? registries : [])]) {
      const document = Buffer.from(JSON.stringify({ name, 'dist-tags': {}, versions }));
      for (const accept of REGISTRY_REQUESTS)
        addAnswer(out, `${registry.replace(/\/$/, '')}/${name.replace('/', '%2f')}`, document, 'application/json', {
          accept,
        });
    }
  }
}

/** The registry that a lock file names for a package, unless that is npm's own. */
function otherRegistryOf(name: string, resolved = ''): string | undefined {
  const end = resolved.indexOf(`/${name}/-/`);
  const registry = end > 0 ? withoutCredentials(resolved.slice(0, end)) : undefined;
  return /^https?:\/\/registry\.(npmjs\.org|yarnpkg\.com)\/?$/.test(registry ?? '') ? undefined : registry;
}

export const npm: Language<NpmLock> = {
  select: selectNpm,
  arrange(parts, out) {
    const tarballs = parts.flatMap(({ lock, folder }) =>
      lock.tarballs.map((tarball) => ({ ...tarball, path: join(folder, 'tarballs', tarball.hash) })),
    );
    for (const { name, version, algorithm, hash, path } of tarballs)
      if (addContent(out, algorithm, readFileSync(path)) !== hash)
        throw new Error(`${name} ${version} does not have the checksum in the lock file`);
    addRegistryAnswers(
      out,
      tarballs,
      parts.flatMap(({ lock }) => lock.scopedRegistries),
    );
    const rules = parts.flatMap(({ lock, folder }) =>
      lock.checkouts.map((checkout) => {
        const rule = addRepository('npm', out, checkout, folder);
        // From GitHub, npm downloads an archive in place of cloning.
        const archive = gitArchiveOf(out, checkout);
        if (archive) addAnswer(out, archive.address, archive.content, 'application/octet-stream');
        return rule;
      }),
    );
    writeFileSync(join(out, 'gitconfig'), rules.join(''));
  },
  components: ({ lock, folder }) => [
    ...lock.tarballs
      .filter(({ isInstalled }) => isInstalled)
      .map(({ name, version, algorithm, hash, license, resolved }) => ({
        name,
        version,
        licenses: license ? [license] : [],
        purl: packageUrl('npm', name, version, { repository_url: otherRegistryOf(name, resolved) }),
        checksums: { [algorithm.toUpperCase()]: hash },
      })),
    ...lock.tarballs.flatMap(({ isInstalled, hash }) =>
      isInstalled ? bundledComponents(join(folder, 'tarballs', hash)) : [],
    ),
    ...lock.checkouts.map(({ name, version, url, commit }) => {
      const address = `git+${withoutCredentials(url)}@${commit}`;
      return {
        name,
        version,
        downloadLocation: address,
        purl: packageUrl('npm', name, version, { vcs_url: address }),
        checksums: { SHA1: commit },
      };
    }),
  ],
};
