// Prepares the packages' folders in a build's root for packing. Each gets its SBOM, and is adjusted to match the copy
// that BuildKit would otherwise make of it.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { RootPaths } from '../../lib/apk/install/root-paths';
import { walk } from '../../lib/io/files';
import type { JointPackSpec } from '../../packaging/contract/specs';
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

export function prepareFolders({ root, folders }: NonNullable<JointPackSpec['build']>): void {
  const paths = new RootPaths(root);
  for (const { from, to } of folders) {
    const folder = new RootFiles(root, paths).folder(from);
    fs.mkdirSync(dirname(to), { recursive: true });
    // A folder behind a symlink is copied, because it may also belong to another package.
    if (folder === root + from) fs.symlinkSync(folder, to);
    else execFileSync('cp', ['--archive', '--no-target-directory', folder, to]);
  }
  for (const { to, sbom } of folders) {
    // The folders of the SBOM must not inherit a group from the package's own folder, which is no part of the package.
    fs.chmodSync(to, 0o755);
    replaceSockets(to);
    new RootFiles(to, new RootPaths(to)).write(sbom.path, sbom.text);
  }
}
