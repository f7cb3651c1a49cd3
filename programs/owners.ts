// Gives the files of a package the owners that its recipe declares.
import { chmodSync, lchownSync } from 'node:fs';
import { setAttributes } from '../lib/io/attributes';
import { modeOf } from '../lib/io/files';
import type { OwnersSpec } from '../recipes/format/owners-step';
import { filesToPack } from './packaging/packed-files';

export async function setOwners({ owners }: OwnersSpec, root: string): Promise<void> {
  const files = await filesToPack({ root, owners, fileOwners: 'root', fileCapabilities: {} });
  const owned = files.filter(({ owner }) => owner);
  // A change of owner clears the setuid bit and the file's capabilities, so both are set again.
  for (const file of owned) {
    lchownSync(file.full, ...(file.owner ?? [0, 0]));
    if (!file.stat.isSymbolicLink()) chmodSync(file.full, modeOf(file));
  }
  setAttributes(owned.flatMap(({ full, attributes }) => (attributes ? [[full, attributes] as const] : [])));
}
