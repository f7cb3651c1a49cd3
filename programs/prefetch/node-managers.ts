// Chooses the release of pnpm or Yarn for a project. Distributions lack these programs, or have a release that cannot read
// the lock file, so each is downloaded from the npm registry with the project's dependencies.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { tarFiles } from '../../lib/io/tar-reader';
import { type Table, textIn } from '../../lib/io/tables';
import { LockFault } from './language';

export interface Manager {
  /** Its package in the npm registry. */
  readonly name: string;
  readonly version: string;
  /** The program's path in that package. */
  readonly program: string;
  /** The hash of the package, or that of the program alone, as `ALGORITHM.HEX`. */
  readonly hash?: string;
}

/** The releases for projects that name none, in the form of `packageManager`. */
export const DEFAULT_MANAGERS = {
  pnpm7: 'pnpm@7.33.7+sha256.d1581d46ed10f54ff0cbdd94a2373b1f070202b0fbff29f27c2ce01460427043',
  pnpm8: 'pnpm@8.15.9+sha256.daa27a0b541bc635323ff96c2ded995467ff9fe6d69ff67021558aa9ad9dcc36',
  pnpm9: 'pnpm@9.15.9+sha256.cf86a7ad764406395d4286a6d09d730711720acc6d93e9dce9ac7ac4dc4a28a7',
  pnpm10: 'pnpm@10.34.10+sha256.e1e379211d52c551571212c14ec5def5de6634ca3833e522088ae0ef9b796bc9',
  yarn1: 'yarn@1.22.22+sha256.c17d3797fb9a9115bf375e31bfd30058cac6bc9c3b8807a3d8cb2094794b51ca',
  yarn3: 'yarn@3.8.7+sha256.fc06b5df6ee5f43580f7b786cf4bdfcd6de4108827ba7cf85776608b3ab34207',
  yarn4: 'yarn@4.9.4+sha256.c7ab59792392e19d4acda0472ee17d44502d83313834628fee6839dad780a3b7',
} as const;

const PACKAGE_MANAGER = /^(\w+)@((\d+)\.\d+\.\d+(?:-[\w.]+)?)(?:\+(sha(?:1|224|256|384|512)\.[\da-f]+))?$/;

/**
 * Takes the release that `packageManager` names, if `fits` accepts its major version. Otherwise the result is the
 * `fallback`, one of the default releases.
 */
export function managerOf(manifest: Table, fallback: string, fits: (major: number) => boolean): Manager {
  const [named, usual] = [textIn(manifest.packageManager) ?? '', fallback].map((text) => PACKAGE_MANAGER.exec(text));
  const isNamed = named && named[1] === usual?.[1] && fits(Number(named[3]));
  const [, tool, version = '', major, hash] = (isNamed ? named : usual) ?? [];
  if (!tool) throw new LockFault(`${fallback} is no release of a package manager`);
  const name = tool === 'yarn' && major !== '1' ? '@yarnpkg/cli-dist' : tool;
  return { name, version, hash, program: tool === 'pnpm' ? 'bin/pnpm.cjs' : 'bin/yarn.js' };
}

/** The line that tells the download script which package to fetch. */
export const lineOfManager = ({ name, version, program, hash = 'none' }: Manager): string =>
  `manager ${name}@${version} ${program} ${hash}`;

/** Checks the downloaded package of a manager, and returns its files by their paths in it. */
export function filesOfManager({ name, version, program, hash }: Manager, downloads: string): Map<string, Buffer> {
  const tarball = readFileSync(join(downloads, 'manager.tgz'));
  const files = new Map(
    Array.from(tarFiles(gunzipSync(tarball)), ([path, content]) => [path.replace(/^[^/]*\//, ''), content]),
  );
  const [algorithm = '', expected] = hash?.split('.') ?? [];
  const matches = (content = Buffer.alloc(0) as Buffer): boolean =>
    createHash(algorithm).update(content).digest('hex') === expected;
  // Corepack hashes only the program of Yarn 2 and later, which is a single file.
  if (hash && !matches(tarball) && !(name.startsWith('@') && matches(files.get(program))))
    throw new Error(`${name} ${version} does not have the checksum in "packageManager"`);
  return new Map([...files].filter(([path]) => !path.split('/').includes('..')));
}
