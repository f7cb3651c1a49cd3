import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { asTar } from '../lib/io/archive';
import { outputOf } from '../lib/io/programs';

/** Unpacks an archive with GNU tar, which refuses a path with `..` or one that leaves through a symlink. */
export async function extract(file: string, destination: string, strip: number): Promise<void> {
  const tar = [
    'tar',
    '--extract',
    '--no-same-owner',
    '--delay-directory-restore',
    `--strip-components=${strip}`,
    '-C',
    destination,
  ];
  try {
    await buffer(outputOf(tar, asTar(file)));
    if (readdirSync(destination).length === 0) throw new Error(`nothing is left of it with "strip: ${strip}"`);
  } catch (error) {
    throw new Error(`cannot extract ${basename(file)}: ${(error as Error).message}`, { cause: error });
  }
}
