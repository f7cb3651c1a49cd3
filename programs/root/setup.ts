// Sets up a package's accounts, owners, alternatives and OpenRC services in a root, without running anything in it. The
// result is that of the scripts in programs/packaging/setup/apk.ts.
import * as fs from 'node:fs';
import {
  ALTERNATIVES_FOLDER,
  NOLOGIN,
  ROOT_LINES,
  RUNLEVEL_FOLDER,
  type SetupRecord,
  SYSTEM_IDS,
} from '../../lib/setup/record';
import { readAttributes, setAttributes } from '../../lib/io/attributes';
import { isNamedOwner, type OwnerPair, type Setup } from '../../lib/setup/declarations';
import { ownerEntriesOf } from '../packaging/owners';
import type { RootFiles } from './root-files';

type AccountFile = keyof typeof ROOT_LINES;

/** The lines of /etc/passwd or /etc/group, each split into its fields. */
export const rowsOf = (files: RootFiles, file: AccountFile): string[][] =>
  files
    .read(`etc/${file}`)
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split(':'));

const numberOf = (files: RootFiles, file: AccountFile, name: string): string | undefined =>
  rowsOf(files, file).find(([one]) => one === name)?.[2];

function freeNumber(files: RootFiles, file: AccountFile, wanted: number | undefined): number {
  const taken = new Set(rowsOf(files, file).map(([, , number]) => Number(number)));
  if (wanted && !taken.has(wanted)) return wanted;
  for (let number = SYSTEM_IDS.highest; number >= SYSTEM_IDS.lowest; number--) if (!taken.has(number)) return number;
  throw new Error(`/etc/${file} has no free number for a system account`);
}

function addAccounts(files: RootFiles, { groups, users }: Setup): void {
  if (groups.length === 0) return;
  for (const [file, line] of Object.entries(ROOT_LINES))
    if (!files.find(`etc/${file}`)) files.append(`etc/${file}`, [line]);
  for (const { name, gid } of groups.filter(({ name }) => !numberOf(files, 'group', name))) {
    files.append('etc/group', [`${name}:x:${freeNumber(files, 'group', gid)}:`]);
    if (files.find('etc/gshadow')) files.append('etc/gshadow', [`${name}:!::`]);
  }
  for (const { name, uid, description, home, shell = NOLOGIN } of users.filter(
    ({ name }) => !numberOf(files, 'passwd', name),
  )) {
    const numbers = [freeNumber(files, 'passwd', uid), numberOf(files, 'group', name)];
    files.append('etc/passwd', [[name, 'x', ...numbers, description, home, shell].join(':')]);
    if (files.find('etc/shadow')) files.append('etc/shadow', [`${name}:!:::::::`]);
  }
  for (const { name, groups: joined } of users.filter((user) => user.groups.length > 0)) {
    const lines = rowsOf(files, 'group').map(([group = '', password, gid, members = '']) => {
      const all = new Set([...members.split(','), joined.includes(group) ? name : ''].filter(Boolean));
      return `${[group, password, gid, [...all].join(',')].join(':')}\n`;
    });
    files.write('etc/group', lines.join(''));
  }
}

function offerAlternatives(files: RootFiles, { name: pkg, alternatives }: SetupRecord): void {
  for (const { name, link, path, priority } of alternatives) {
    const folder = `${ALTERNATIVES_FOLDER}/${name}`;
    files.write(`${folder}/${pkg}`, `${priority} ${path}\n`);
    const offers = files
      .list(folder)
      .flatMap((entry) => (entry.startsWith('.') ? [] : [files.read(`${folder}/${entry}`).trim().split(' ')]));
    const best = offers.sort(([a], [b]) => Number(b) - Number(a))[0]?.[1] ?? path;
    const place = files.place(link);
    if (files.find(link)) {
      const current = fs.lstatSync(place).isSymbolicLink() ? fs.readlinkSync(place) : '';
      if (`${current}\n` !== files.read(`${folder}/.chosen`) && !current.endsWith('busybox')) continue;
    }
    fs.rmSync(place, { force: true });
    files.link(best, link);
    files.write(`${folder}/.chosen`, `${best}\n`);
  }
}

/** A package of a root, with the paths of its files and folders. */
export interface PackageToSetUp {
  readonly record: SetupRecord;
  readonly paths: readonly string[];
  /** The function to call with the uid and the gid after a path's owner has changed. */
  readonly onOwner?: (path: string, uid: number, gid: number) => void;
}

async function giveNamedOwners(files: RootFiles, packages: readonly PackageToSetUp[]): Promise<void> {
  const numbersOf = ([user, group]: OwnerPair): [uid: number, gid: number] => [
    Number(user && numberOf(files, 'passwd', String(user))),
    Number(group && numberOf(files, 'group', String(group))),
  ];
  const changes = packages.flatMap(({ record, paths, onOwner }) => {
    const entries = ownerEntriesOf(record).map((entry) => ({
      ...entry,
      ids: isNamedOwner(entry.owner) && numbersOf(entry.owner),
    }));
    return paths.flatMap((path) => {
      const ids = entries.find(({ covers }) => covers(path))?.ids;
      return ids ? { path, full: files.place(path), ids, onOwner } : [];
    });
  });
  if (changes.length === 0) return;
  // A change of owner clears the setuid bit and the file's capabilities, so both are set again.
  const attributes = await readAttributes(files.root);
  const modes = changes.map(({ full }) => fs.lstatSync(full, { throwIfNoEntry: false }));
  for (const [index, { path, full, ids, onOwner }] of changes.entries()) {
    const stat = modes[index];
    if (stat) fs.lchownSync(full, ...ids);
    if (stat && !stat.isSymbolicLink()) fs.chmodSync(full, stat.mode & 0o7777);
    onOwner?.(path, ...ids);
  }
  setAttributes(
    changes.flatMap(({ full }) => {
      const values = attributes.get(Buffer.from(full.slice(files.root.length + 1)).toString('latin1'));
      return values ? [[Buffer.from(full), values] as const] : [];
    }),
  );
}

export async function setUpPackages(files: RootFiles, packages: readonly PackageToSetUp[]): Promise<void> {
  for (const { record } of packages) {
    addAccounts(files, record);
    offerAlternatives(files, record);
    for (const { openrc } of record.services.filter(({ enable }) => enable))
      if (openrc) files.link(`/etc/init.d/${openrc}`, `${RUNLEVEL_FOLDER}/${openrc}`);
  }
  await giveNamedOwners(files, packages);
}
