// Prepares the packages' folders in a build's root for packing. Each gets its SBOM, and is adjusted to match the copy
// that BuildKit would otherwise make of it.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { RootPaths } from '../../lib/apk/install/root-paths';
import { walk } from '../../lib/io/files';
import type { FolderInRoot, JointPackSpec } from '../../packaging/contract/specs';
import { RootFiles } from '../root/root-files';

/** The daemon copies a socket as an empty file. */
function replaceSockets(folder: string): void {
  for (const { full, stat } of walk(folder).filter((entry) => entry.stat.isSocket())) {
    fs.unlinkSync(full);
    fs.writeFileSync(full, '');
    fs.chownSync(full, Number(stat.uid), Number(stat.gid));
    fs.chmodSync(full, Number(stat.mode) & 0o7777);
  }
}

function addSbom(root: string, { to, sbom }: FolderInRoot): void {
  // The package's own folder is no part of the package, so a new folder in it must not inherit its group or its ACL.
  const top = join(to, sbom.path.split('/')[1] ?? '');
  if (!fs.lstatSync(top, { throwIfNoEntry: false })) {
    const fresh = fs.mkdtempSync(`${root}/.pkgsmith-`);
    fs.chmodSync(fresh, 0o755);
    fs.renameSync(fresh, top);
  }
  const files = new RootFiles(to, new RootPaths(to));
  files.write(sbom.path, sbom.text);
  for (const path of files.written) fs.chmodSync(path, 0o644);
}

/** The error for a package whose folder cannot be prepared. */
export class FolderFault extends Error {
  constructor(
    readonly packageName: string,
    cause: unknown,
  ) {
    super(`${packageName}: ${(cause as Error).message}`, { cause });
  }
}

export function prepareFolders({ root, folders }: NonNullable<JointPackSpec['build']>): void {
  const forEach = (work: (folder: FolderInRoot) => void): void => {
    for (const folder of folders) {
      try {
        work(folder);
      } catch (error) {
        throw new FolderFault(folder.name, error);
      }
    }
  };
  const files = new RootFiles(root, new RootPaths(root));
  forEach(({ from, to }) => {
    const real = files.folder(from);
    fs.mkdirSync(dirname(to), { recursive: true });
    // A folder behind a symlink is copied, because it may also belong to another package.
    const own = real === root + from ? real : fs.mkdtempSync(`${root}/.pkgsmith-`);
    if (own !== real) execFileSync('cp', ['--archive', '--no-target-directory', real, own]);
    fs.symlinkSync(own, to);
  });
  forEach((folder) => {
    replaceSockets(folder.to);
    addSbom(root, folder);
  });
}
