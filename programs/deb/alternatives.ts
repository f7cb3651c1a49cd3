// Some libraries, such as BLAS, reach the linker's folders only through update-alternatives, and no script runs in a sysroot.
import { mkdirSync, symlinkSync } from 'node:fs';
import { posix } from 'node:path';
import { resolvePath } from '../../lib/io/resolve-path';

const LINK = /--(?:install|slave)\s+(\/usr\/(?:lib|include)\/[\w./+-]+)\s+\S+\s+(\/[\w./+-]+)(?=\s)/g;

/** Makes the links to libraries and headers that a postinst script spells out. The first package to name a link keeps it. */
export function linkAlternatives(script: string, path: string): void {
  const root = [{ path }];
  for (const [, link = '', target = ''] of script.replaceAll('\\\n', ' ').matchAll(LINK)) {
    if (!resolvePath(root, target.slice(1)) || resolvePath(root, link.slice(1), false) || link.includes('..')) continue;
    // The link's folder may be missing. Its nearest existing ancestor is resolved, so that no symlink leads out of the root.
    let existing = posix.dirname(link);
    while (!resolvePath(root, existing.slice(1), false)) existing = posix.dirname(existing);
    const found = resolvePath(root, existing.slice(1));
    if (!found?.stat.isDirectory()) continue;
    const full = posix.join(found.full.toString(), posix.relative(existing, link));
    mkdirSync(posix.dirname(full), { recursive: true });
    symlinkSync(target, full);
  }
}
