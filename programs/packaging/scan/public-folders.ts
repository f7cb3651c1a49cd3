import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { resolvePath } from '../../../lib/io/resolve-path';
import type { RootSpec } from '../../../packaging/contract/specs';

function namesIn(root: RootSpec, folder: string): string[] {
  const found = resolvePath([root], folder);
  return found?.stat.isDirectory() ? readdirSync(found.full).sort() : [];
}

export interface PublicFolders {
  readonly so: readonly string[];
  readonly cmd: readonly string[];
  readonly pc: readonly string[];
}

/** The library folders that a root's configuration adds to those of the loader. */
export function configuredFolders(root: RootSpec): string[] {
  const written = namesIn(root, 'etc/ld.so.conf.d').flatMap((name) => {
    const found = name.endsWith('.conf') ? resolvePath([root], `etc/ld.so.conf.d/${name}`) : undefined;
    return found?.stat.isFile() ? (readFileSync(found.full, 'utf8').match(/(?<=^\s*)\/[^\s#]+/gm) ?? []) : [];
  });
  return written.map((folder) => posix.join('.', folder, '.').replace(/\/$/, ''));
}

/** The folders in which the loader, the shell and pkg-config look. Files elsewhere are private. */
export function publicFolders(root: RootSpec): PublicFolders {
  const multiarch = ['lib', 'usr/lib'].flatMap((folder) =>
    namesIn(root, folder)
      .filter((name) => /^\w+-linux-(gnu|musl)\w*$/.test(name))
      .map((name) => `${folder}/${name}`),
  );
  const standard = ['lib', 'lib64', 'usr/lib', 'usr/lib64', ...multiarch];
  return {
    so: [...standard, ...configuredFolders(root)],
    cmd: ['bin', 'sbin', 'usr/bin', 'usr/sbin'],
    pc: [...standard, 'usr/share', 'usr/local/lib', 'usr/local/share'].map((folder) => `${folder}/pkgconfig`),
  };
}
