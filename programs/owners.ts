// Gives the files of a package in an image the owners and the accounts that its recipe declares.
import { chmodSync, lchownSync, lstatSync, lutimesSync } from 'node:fs';
import { RootPaths } from '../lib/apk/install/root-paths';
import { setAttributes } from '../lib/io/attributes';
import { modeOf, walk } from '../lib/io/files';
import type { OwnersSpec, SetupSpec } from '../recipes/format/owners-step';
import { filesToPack } from './packaging/packed-files';
import { foldersUnder } from './root/finish';
import { RootFiles } from './root/root-files';
import { setUpPackages } from './root/setup';

export async function setOwners({ owners }: OwnersSpec, root: string): Promise<void> {
  const files = await filesToPack({ root, owners, fileOwners: 'root', fileCapabilities: {} });
  const owned = files.filter(({ owner, isOwnedByName }) => owner && !isOwnedByName);
  // A change of owner clears the setuid bit and the file's capabilities, so both are set again.
  for (const file of owned) {
    lchownSync(file.full, ...(file.owner ?? [0, 0]));
    if (!file.stat.isSymbolicLink()) chmodSync(file.full, modeOf(file));
  }
  setAttributes(owned.flatMap(({ full, attributes }) => (attributes ? [[full, attributes] as const] : [])));
}

export async function setUpImage({ packages }: SetupSpec, root: string): Promise<void> {
  const files = new RootFiles(root, new RootPaths(root));
  const started = Date.now() - 1000;
  await setUpPackages(
    files,
    packages.map(({ record, root: own }) => ({ record, paths: walk(own).map(({ path }) => path) })),
  );
  // The new files and the changed folders get the time 0, so that the image is the same in every build.
  const changed = foldersUnder(Buffer.from(root)).filter((folder) => lstatSync(folder).mtimeMs >= started);
  for (const path of [...files.written, ...changed]) lutimesSync(path, 0, 0);
}
