import { chmodSync, existsSync, readdirSync, readFileSync, rmdirSync, unlinkSync } from 'node:fs';
import { walk } from '../lib/io/files';
import { logAndSaveWarnings } from './warnings';
import { symlinkWarning, WORKSPACE_IGNORE_FILE, workspaceIgnores } from '../recipes/load/workspace-ignore';

/** Leaves only the regular files that are not ignored, as melange puts them into a workspace. It warns of each symlink. */
export function trimWorkspace(root: string, out: string): void {
  const ignoreFile = `${root}/${WORKSPACE_IGNORE_FILE}`;
  const isIgnored = workspaceIgnores(existsSync(ignoreFile) ? readFileSync(ignoreFile, 'utf8') : '');
  const links: string[] = [];
  for (const { path, full, stat } of walk(root).reverse()) {
    if (stat.isDirectory()) {
      if (readdirSync(full).length === 0) rmdirSync(full);
      else chmodSync(full, 0o755);
    } else if (!stat.isFile() || isIgnored(path)) {
      if (stat.isSymbolicLink() && !isIgnored(path)) links.push(path);
      unlinkSync(full);
    }
  }
  logAndSaveWarnings(out, links.length > 0 ? [{ message: symlinkWarning(links), place: 0 }] : []);
}
