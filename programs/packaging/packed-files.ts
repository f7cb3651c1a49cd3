// The files of a package, with the owners, times and attributes that every format gives them.
import { readFileSync } from 'node:fs';
import type { PackedFile } from '../../lib/apk/package-writer';
import { type AttributesByPath, readAttributes } from '../../lib/io/attributes';
import { walk } from '../../lib/io/files';
import { resolvePath } from '../../lib/io/resolve-path';
import type { CommonPackSpec, FilesSpec, PackageReport } from '../../packaging/contract/specs';
import { pathMatcher } from '../../recipes/format/glob';
import { ownerRule, ownershipOf } from './owners';

export const oneLine = (text: string | undefined): string | undefined => text?.replace(/\s+/g, ' ').trim();

/**
 * Looks up the names of the files' owners. apk installs a file under the account of that name, whose number may differ
 * on the installing system.
 */
function ownerNames(folder: string | undefined): (owner: PackedFile['owner']) => PackedFile['ownerNames'] {
  const [users, groups] = ['passwd', 'group'].map((file) => {
    const found = folder && resolvePath([{ path: folder }], file);
    const accounts = (found && found.stat.isFile() ? readFileSync(found.full, 'utf8') : '').matchAll(
      /^([^:\n]+):[^:\n]*:(\d+):/gm,
    );
    return new Map(Array.from(accounts, ([, name, id]) => [Number(id), name] as const).reverse());
  });
  return (owner) => owner && [users?.get(owner[0]), groups?.get(owner[1])];
}

/** Lists a package's files. `known` has their extended attributes, if those are read already. */
export async function filesToPack(spec: FilesSpec, known?: AttributesByPath): Promise<PackedFile[]> {
  const { root, time, fileCapabilities } = spec;
  const entries = walk(root);
  const attributes = known ?? (await readAttributes(root));
  for (const [written, value] of Object.entries(fileCapabilities)) {
    const found = resolvePath([{ path: root }], written);
    if (!found?.stat.isFile()) throw new Error(`"setcap" names ${written}, which is not a file of the package`);
    const path = Buffer.from(found.path).toString('latin1');
    attributes.set(
      path,
      new Map([...(attributes.get(path) ?? []), ['security.capability', Buffer.from(value, 'hex')]]),
    );
  }
  const ownerOf = ownerRule(spec, entries);
  const namesOf = ownerNames(spec.accounts);
  return entries.map((entry) => {
    const { owner, ownerNames: names = namesOf(owner), isOwnedByName } = ownershipOf(ownerOf(entry), spec);
    return {
      ...entry,
      time: time ?? Number(entry.stat.mtimeMs / 1000n),
      owner,
      ownerNames: names,
      isOwnedByName,
      attributes: attributes.get(entry.raw.toString('latin1')),
    };
  });
}

/** Makes a test for the files whose edits an upgrade keeps: those under /etc, and those that `config` names. */
export function configurationTest({ config = [] }: Pick<FilesSpec, 'config'>): (file: PackedFile) => boolean {
  const matchers = config.map((pattern) => pathMatcher(pattern));
  return ({ path, stat }) => stat.isFile() && (path.startsWith('etc/') || matchers.some((matches) => matches(path)));
}

const LICENSE_PATH = /^usr\/share\/(licenses\/|doc\/[^/]+\/((un)?licen[cs]e|copying|copyright|notice)[^/]*$)/i;

export const isLicenseFile = ({ path, stat }: PackedFile): boolean => !stat.isDirectory() && LICENSE_PATH.test(path);

/** The version of another package of the same build. */
export const versionOfSibling = ({ siblingVersions = {}, version }: CommonPackSpec, name: string): string =>
  Object.entries(siblingVersions).find(([sibling]) => sibling === name)?.[1] ?? version;

/** Formats a file's capabilities as an argument for setcap, with each capability given by its number. */
export function capabilitiesOf({ attributes }: PackedFile): string | undefined {
  const value = attributes?.get('security.capability');
  if (!value || value.length < 20) return undefined;
  const has = (offset: number, number: number): boolean =>
    ((value.readUInt32LE(offset + 8 * (number >> 5)) >>> (number & 31)) & 1) === 1;
  const clauses = Array.from({ length: 64 }, (_, number) => {
    const flags = (has(8, number) ? 'i' : '') + (has(4, number) ? 'p' : '');
    return flags && `${number}=${value.readUInt32LE(0) & 1 ? 'e' : ''}${flags}`;
  });
  return clauses.filter(Boolean).join(' ') || undefined;
}

/**
 * Splits a description into a summary, which is its first line, and a body. For a description of one line, the body
 * repeats the summary.
 */
export function splitDescription({ name, description }: PackageReport): { summary: string; body: string[] } {
  const [first = '', ...rest] = (description?.trim() || name)
    .split(/\r\n|[\r\n]/)
    .map((line) => line.replace(/\p{Cc}/gu, ' ').trimEnd());
  const start = rest.findIndex(Boolean);
  return { summary: first, body: start < 0 ? [`This package has ${name}: ${first}`] : rest.slice(start) };
}

export const newestTime = (files: readonly PackedFile[]): number =>
  files.reduce((latest, file) => Math.max(latest, file.time), 0);

const LIBRARY_PATH = /^(usr\/)?lib(64)?(\/\w+-linux-\w+)?\/[^/]+$/;

/** The sonames of a package's libraries in the folders that the loader's cache covers. */
export const publicSonames = ({ files }: PackageReport): string[] =>
  files.flatMap(({ path, soname }) => (soname && LIBRARY_PATH.test(path) ? soname : []));
