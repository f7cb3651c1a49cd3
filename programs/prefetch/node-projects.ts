// The folder that later steps get for pnpm and Yarn: the package manager, the downloads, and a launcher that serves them.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import scripts from '../../generated/prefetch-launcher.json';
import { hashFile } from '../../lib/io/files';
import type { Component } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';
import { type Fetched, type ProjectFiles, type ToolInput, withFolder } from './language';
import { filesOfManager, lineOfManager, type Manager } from './node-managers';
import { npm } from './npm';
import { downloadsOf, type NpmLock, scopesOf, type Tarball } from './npm-downloads';
import { addRepository, gitArchiveOf } from './npm-git';

export interface NodeLock extends NpmLock {
  /** The lock file's path in the build. */
  readonly path: string;
  /** The package manager, unless the project has a copy of its own at `ownProgram`. */
  readonly manager?: Manager;
  readonly ownProgram?: string;
  /** The scopes to which the project's .npmrc gives a registry. */
  readonly scopes: readonly string[];
  /** The addresses that the lock file spells out, each with the hash of its tarball or with its git commit. */
  readonly addresses: Readonly<Record<string, string>>;
  /** The variables that the package manager gets in later steps. */
  readonly variables?: Readonly<Record<string, string>>;
}

const tarballPathOf = ({ name, version }: Pick<Tarball, 'name' | 'version'>): string =>
  `/${name}/-/${name.replace(/.*\//, '')}-${version}.tgz`;

/**
 * Gives npm the address of a package in the default registry, which saves a request. npm redirects that address to a
 * registry that the user has set, but not to the registry of a scope. So a package with a scope gets no address.
 */
export const usualAddressOf = (name: string, version: string): string | undefined =>
  name.startsWith('@') ? undefined : `https://registry.npmjs.org${tarballPathOf({ name, version })}`;

/** Completes the selection of a lock file whose tarballs npm downloads. */
export function selectionOf(
  files: ProjectFiles,
  lock: Omit<NodeLock, 'scopes' | 'scopedRegistries'> & { readonly manager: Manager },
): ToolInput<NodeLock> {
  const downloads = downloadsOf(files, lock, [lock.path, `${files.directory}/package.json`]);
  return {
    ...downloads,
    wanted: [lineOfManager(lock.manager), ...(downloads.wanted ?? [])],
    lock: { ...lock, ...downloads.lock, scopes: scopesOf(files).map(([scope]) => scope) },
  };
}

export function arrangeProjects(tool: 'pnpm' | 'yarn', parts: readonly Fetched<NodeLock>[], out: string): void {
  const save = (path: string, content: Buffer | string, mode = 0o644): void =>
    writeFileSync(withFolder(join(out, path)), content, { mode });
  const rules: string[] = [];
  const projects = parts.map(({ lock, folder }) => {
    const { path, manager, ownProgram, scopes, addresses, variables } = lock;
    for (const [inner, content] of manager ? filesOfManager(manager, folder) : [])
      save(`managers/${manager?.version}/${inner}`, content, 0o755);
    for (const { name, version, algorithm, hash } of lock.tarballs) {
      const content = readFileSync(join(folder, 'tarballs', hash));
      if (createHash(algorithm).update(content).digest('hex') !== hash)
        throw new Error(`${name} ${version} does not have the checksum in the lock file`);
      save(`tarballs/${hash}`, content);
    }
    for (const checkout of lock.checkouts) {
      rules.push(addRepository(tool, out, checkout, folder));
      const archive = gitArchiveOf(out, checkout);
      if (archive) save(`tarballs/${checkout.commit}`, gzipSync(archive.content, { level: 0 }));
    }
    const program = ownProgram ?? `managers/${manager?.version}/${manager?.program}`;
    const tarballs = Object.fromEntries(lock.tarballs.map((tarball) => [tarballPathOf(tarball), tarball.hash]));
    return { path, program, scopes, addresses, variables, tarballs };
  });
  save('gitconfig', rules.join(''));
  save('projects.json', JSON.stringify(projects));
  save(`bin/${tool}`, scripts.launcher, 0o755);
}

export function componentsOfProject(part: Fetched<NodeLock>): Component[] {
  const { name, version } = part.lock.manager ?? {};
  if (!name) return npm.components(part);
  const checksums = { SHA256: hashFile(join(part.folder, 'manager.tgz'), 'sha256') };
  return [...npm.components(part), { name, version, purl: packageUrl('npm', name, version), checksums }];
}
