import { rmSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Diagnostics, quoted, refuse } from '../../lib/diagnostics/diagnostics';
import { Place } from '../../lib/diagnostics/place';
import { groupBy } from '../../lib/io/groups';
import { PgpError } from '../../lib/pgp/verify';
import { type PackageFormat, publicKeysOf } from '../../packaging/format';
import { FORMATS } from '../../packaging/formats';
import type { FormatName } from '../../recipes/format/format-names';
import type { PublicKey } from '../../recipes/plan/plan';
import { DiskTree } from '../disk-tree';
import { catalogsOfAll, refuseFaults } from '../distributions';
import { signApks } from '../sign/apk';
import { signSuites } from '../sign/deb';
import { cannotSign } from '../sign/programs';
import { markerOf, repositoriesIn, type Repository, type Signing } from '../sign/repositories';
import { signRpms } from '../sign/rpm';
import { apkSigning, pgpSigning, type SignerSettings } from '../sign/signers';
import { openWorkspace, type TreeFlags } from '../workspace';
import { STOP_SIGNALS, writeFiles } from '../write';

interface SignFlags extends TreeFlags, SignerSettings {
  readonly key?: readonly string[];
  readonly resign?: boolean;
}

async function keysOfFlags(
  format: PackageFormat,
  paths: readonly string[],
  diagnostics: Diagnostics,
): Promise<PublicKey[]> {
  const keys = paths.map((path) => {
    const full = resolve(path);
    if (!statSync(full, { throwIfNoEntry: false })?.isFile())
      refuse('BadOption', `--key ${quoted(path)} is not a file`);
    return format.readKey(
      { value: basename(full), at: Place.ofPath(path) },
      new DiskTree(dirname(full), []),
      diagnostics,
    );
  });
  return (await Promise.all(keys)).flatMap((key) => key ?? []);
}

async function keysOfTree(format: PackageFormat, flags: SignFlags, diagnostics: Diagnostics): Promise<PublicKey[]> {
  const { catalogs, only } = await openWorkspace(flags);
  diagnostics.add(catalogs.tree.diagnostics);
  refuseFaults([catalogs]);
  const ofFormat = (only ? [catalogs] : catalogsOfAll(catalogs)).filter(
    ({ distribution }) => (distribution.format ?? format.name) === format.name,
  );
  const lists = await Promise.all(ofFormat.map((one) => publicKeysOf(format, one, diagnostics)));
  diagnostics.throwErrors();
  if (new Set(lists.map((keys) => keys?.map(({ pem }) => pem).join())).size > 1)
    refuse(
      'BadOption',
      `the distributions of ${format.title}s have different keys; sign each one's folder with --distribution`,
    );
  return (
    lists[0] ??
    refuse('BadKey', `the Pkgfile has no "publicKey" under "${format.name}"; name the key there, or with --key`)
  );
}

async function signingOf(format: FormatName, repositories: readonly Repository[], flags: SignFlags): Promise<Signing> {
  const diagnostics = new Diagnostics();
  const keys = await (flags.key
    ? keysOfFlags(FORMATS[format], flags.key, diagnostics)
    : keysOfTree(FORMATS[format], flags, diagnostics));
  diagnostics.throwErrors();
  if ((flags.command?.length ?? 0) > keys.length)
    refuse('BadOption', 'there are more of --command than there are public keys');
  const resigns = flags.resign ?? false;
  if (format === 'apk') return signApks(repositories, await apkSigning(keys, flags), resigns);
  if (format === 'deb') return signSuites(repositories, await pgpSigning(keys, flags));
  return signRpms(repositories, (await pgpSigning(keys.slice(0, 1), flags))[0], resigns);
}

/** Gathers every signature before it writes any file, so that a failure or an interruption leaves the folder as it was. */
export async function sign(folder: string, flags: SignFlags): Promise<void> {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    refuse('BadOption', `${quoted(folder)} is not a folder`);
  if (flags.command && flags.passphraseFile !== undefined)
    refuse('BadOption', '--passphrase-file is for gpg, which --command replaces');
  const repositories = repositoriesIn(resolve(folder));
  if (repositories.length === 0)
    refuse(
      'BadOption',
      `${quoted(folder)} has no repository: no APKINDEX.tar.gz, dists/SUITE/Release or repodata/repomd.xml`,
    );
  const interrupt = (): void => {
    console.error('error: the signing was interrupted; nothing was changed');
    process.exit(130);
  };
  for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
  const signings: Signing[] = [];
  try {
    for (const [format, members] of groupBy(repositories, (repository) => repository.format))
      signings.push(await signingOf(format, members, flags));
    // A signal that has arrived meanwhile is handled here.
    await setImmediate();
  } catch (error) {
    throw error instanceof PgpError ? cannotSign(error.message) : error;
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
  }
  writeFiles(signings.flatMap(({ changes }) => changes));
  for (const path of [...signings.flatMap(({ obsolete = [] }) => obsolete), ...repositories.map(markerOf)])
    rmSync(path, { force: true });
  const count = signings.reduce((sum, { packageCount }) => sum + packageCount, 0);
  const counted = (number: number, one: string, many: string): string => `${number} ${number === 1 ? one : many}`;
  console.log(
    `signed ${counted(repositories.length, 'index', 'indexes')} and ${counted(count, 'package', 'packages')}`,
  );
}
