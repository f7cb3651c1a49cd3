// Prefetches npm packages. Later steps get an npm cache that has every tarball, and a local repository for each git
// dependency.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withoutCredentials } from '../../lib/net/address';
import { OFFLINE_NPM_REGISTRY, prefetchedFolder } from '../../recipes/format/prefetch';
import { packageUrl } from '../../lib/spdx/purl';
import { type Language, withFolder } from './language';
import { type Checkout, httpsOf, integrityOf, type NpmLock, selectNpm, type Tarball } from './npm-lock';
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

/** Adds an HTTP response for a URL to npm's cache. */
function addAnswer(out: string, url: string, content: Buffer, type: string, accept?: string): void {
  const key = `make-fetch-happen:request-cache:${url}`;
  const integrity = integrityOf({ algorithm: 'sha512', hash: addContent(out, 'sha512', content) });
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
  for (const tarball of tarballs.filter(({ resolved }) => !resolved)) {
    const { name, version, path } = tarball;
    const address = `${OFFLINE_NPM_REGISTRY}${name}/-/${version}.tgz`;
    addAnswer(out, address, readFileSync(path), 'application/octet-stream');
    byName.set(name, {
      ...byName.get(name),
      [version]: { name, version, dist: { tarball: address, integrity: integrityOf(tarball) } },
    });
  }
  for (const [name, versions] of byName) {
    for (const registry of [OFFLINE_NPM_REGISTRY, ...(name.startsWith('@') ? registries : [])]) {
      const document = Buffer.from(JSON.stringify({ name, 'dist-tags': {}, versions }));
      for (const accept of REGISTRY_REQUESTS)
        addAnswer(
          out,
          `${registry.replace(/\/$/, '')}/${name.replace('/', '%2f')}`,
          document,
          'application/json',
          accept,
        );
    }
  }
}

/**
 * Makes a local repository from a git pack, and returns the git configuration that redirects the dependency's URL to
 * it. git hashes each object, so the repository has either exactly the files of the commit or none.
 */
function addCheckout(out: string, { url, commit }: Checkout, pack: string): string {
  const name = `git/${hex('sha256', url).slice(0, 12)}`;
  const folder = join(out, name);
  const git = (args: readonly string[], input?: Buffer): Buffer =>
    execFileSync('git', ['-C', folder, ...args], { input, maxBuffer: 2 ** 31 - 1 });
  mkdirSync(folder, { recursive: true });
  git(['init', '--quiet', '--bare', '--template=', `--initial-branch=at-${commit}`]);
  appendFileSync(join(folder, 'shallow'), `${commit}\n`);
  git(['unpack-objects', '-q'], readFileSync(pack));
  git(['update-ref', `refs/heads/at-${commit}`, commit]);
  const [, project] = /^\w+:\/\/(?:[^/]*@)?github\.com\/(.+?)(?:\.git)?$/.exec(url) ?? [];
  // From GitHub, npm downloads an archive in place of cloning.
  if (project)
    addAnswer(
      out,
      `https://codeload.github.com/${project}/tar.gz/${commit}`,
      git(['archive', '--prefix=package/', commit]),
      'application/octet-stream',
    );
  const aliases = [...new Set([url, httpsOf(url)])].map((alias) => `\tinsteadOf = ${alias}\n`);
  return `[url "file://${prefetchedFolder('npm')}/${name}"]\n${aliases.join('')}`;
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
      lock.checkouts.map((checkout) => addCheckout(out, checkout, join(folder, 'git', checkout.commit))),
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
