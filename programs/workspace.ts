import { chmodSync, existsSync, readdirSync, readFileSync, rmdirSync, unlinkSync } from 'node:fs';
import { walk } from '../lib/io/files';
import { logAndSaveWarnings } from './warnings';
import {
  folderWarnings,
  symlinkWarning,
  WORKSPACE_IGNORE_FILE,
  workspaceIgnores,
} from '../recipes/load/workspace-ignore';

/**
 * Reduces a folder to the files that melange would copy into a workspace: the regular files that are not ignored. It
 * warns of each symlink, and of each ignore pattern that names a folder.
 */
export function trimWorkspace(root: string, out: string): void {
  const ignoreFile = `${root}/${WORKSPACE_IGNORE_FILE}`;
  const patterns = existsSync(ignoreFile) ? readFileSync(ignoreFile, 'utf8') : '';
  const isIgnored = workspaceIgnores(patterns);
  const links: string[] = [];
  const kept: string[] = [];
  for (const { path, full, stat } of walk(root).reverse()) {
    if (stat.isDirectory()) {
      if (readdirSync(full).length === 0) rmdirSync(full);
      else chmodSync(full, 0o755);
    } else if (!stat.isFile() || isIgnored(path)) {
      if (stat.isSymbolicLink() && !isIgnored(path)) links.push(path);
      unlinkSync(full);
    } else kept.push(path);
  }
  const messages = [...(links.length > 0 ? [symlinkWarning(links)] : []), ...folderWarnings(patterns, kept)];
  logAndSaveWarnings(
    out,
    messages.map((message) => ({ message, place: 0 })),
  );
}
