// Gives each file of a package its owner.
import { posix } from 'node:path';
import type { PackedFile } from '../../lib/apk/package-writer';
import type { FileEntry } from '../../lib/io/files';
import { isNamedOwner, NO_SETUP, type OwnerPair } from '../../lib/setup/declarations';
import type { FilesSpec } from '../../packaging/contract/specs';
import { DeclarationFault } from './declaration-fault';

export interface OwnerEntry {
  readonly written: string;
  readonly owner: OwnerPair;
  /** The position among the keys of the spec's `owners`. */
  readonly position: number;
  readonly covers: (path: string) => boolean;
}

/** Lists the entries of `owners`, longest path first, because the longest matching path decides a file's owner. */
export function ownerEntriesOf({ owners = {} }: Pick<FilesSpec, 'owners'>): OwnerEntry[] {
  return Object.entries(owners)
    .map(([written, owner], position) => ({ written, owner, position, prefix: posix.join('/', written, '/') }))
    .sort((a, b) => b.prefix.length - a.prefix.length)
    .map(({ prefix, ...entry }) => ({ ...entry, covers: (path) => `/${path}/`.startsWith(prefix) }));
}

/** An error about a file's owner. It points at the entry of `owners` that covers the file, if there is one. */
export function ownerFault(spec: Pick<FilesSpec, 'owners'>, path: string, message: string): Error {
  const entry = ownerEntriesOf(spec).find(({ covers }) => covers(path));
  return entry ? new DeclarationFault(message, entry.position) : new Error(message);
}

/**
 * Throws if `owners` gives different owners to hard links of one file, because a file has only one owner on the
 * installing system.
 */
function checkHardLinks(files: readonly FileEntry[], entryOf: (path: string) => OwnerEntry | undefined): void {
  const ownerOf = (path: string): string => entryOf(path)?.owner.join(':') ?? '0:0';
  const firstNames = new Map<string, string>();
  for (const { path, stat } of files.filter((file) => file.stat.isFile() && file.stat.nlink > 1n)) {
    const key = `${stat.dev} ${stat.ino}`;
    const first = firstNames.get(key) ?? path;
    firstNames.set(key, first);
    if (ownerOf(first) === ownerOf(path)) continue;
    const [entry] = [first, path]
      .flatMap((name) => entryOf(name) ?? [])
      .sort((a, b) => b.written.length - a.written.length);
    throw new DeclarationFault(
      `"owners" gives ${first} to ${ownerOf(first)} and ${path} to ${ownerOf(path)}, but they are hard links to one file; give both one owner, or make one a copy`,
      entry?.position ?? 0,
    );
  }
}

/**
 * The uid and gid of `nobody`, which an archive holds for an account without a fixed id. They apply only if the account
 * does not exist when the files are unpacked. The id 0 would give such files to root.
 */
const NOBODY = 65534;

type Ownership = Pick<PackedFile, 'owner' | 'ownerNames' | 'isOwnedByName'>;

/** Describes an owner as an archive holds it: with numbers, and with names if the recipe gives names. */
export function ownershipOf(owner: OwnerPair | undefined, { setup = NO_SETUP }: Pick<FilesSpec, 'setup'>): Ownership {
  if (!owner) return {};
  const [user, group] = owner;
  const uid = typeof user === 'number' ? user : setup.users.find(({ name }) => name === user)?.uid;
  const gid = typeof group === 'number' ? group : setup.groups.find(({ name }) => name === group)?.gid;
  const numbers = [uid ?? NOBODY, gid ?? NOBODY] as const;
  return isNamedOwner(owner)
    ? { owner: numbers, ownerNames: [String(user || 'root'), String(group || 'root')], isOwnedByName: true }
    : { owner: numbers };
}

export function ownerRule(spec: FilesSpec, files: readonly FileEntry[]): (file: FileEntry) => OwnerPair | undefined {
  if (spec.fileOwners !== 'root') {
    const [builder, builders] = spec.fileOwners.builder.map(BigInt);
    return ({ stat: { uid, gid } }) => [uid === builder ? 0 : Number(uid), gid === builders ? 0 : Number(gid)];
  }
  const entries = ownerEntriesOf(spec);
  const idle = entries.find(({ covers }) => !files.some(({ path }) => covers(path)));
  if (idle) throw new DeclarationFault(`"owners" names ${idle.written}, which is not in the package`, idle.position);
  const entryOf = (path: string): OwnerEntry | undefined => entries.find(({ covers }) => covers(path));
  checkHardLinks(files, entryOf);
  return ({ path }) => entryOf(path)?.owner;
}

export const hasOwner = ({ owner }: PackedFile): boolean => owner?.some(Boolean) ?? false;

export const hasNumericOwner = (file: PackedFile): boolean => hasOwner(file) && !file.isOwnedByName;
