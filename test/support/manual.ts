import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHECKOUT } from '../sandbox/host';
import { FRONTEND } from './build';
import { BUNDLE } from './cli';
import { temporary } from './files';
import { succeed } from './process';

/** The shell blocks of one section of a page, or of all of it. */
export function commandsOf(page, heading) {
  const text = readFileSync(join(CHECKOUT, page), 'utf8');
  const section = heading ? text.split(/^## /m).find((part) => part.startsWith(`${heading}\n`)) : text;
  return Array.from(section.matchAll(/^```sh\n([^]*?)^```/gm), ([, block]) => block);
}

/** Runs commands as a reader would: in one shell, with `pkgsmith` on PATH. Any failure ends it. */
export function typeIn(cwd, blocks, variables = {}) {
  const bin = temporary();
  writeFileSync(join(bin, 'pkgsmith'), `#!/bin/sh\nexec '${process.execPath}' '${BUNDLE}' "$@"\n`, { mode: 0o755 });
  const author = Object.fromEntries(
    ['AUTHOR', 'COMMITTER'].flatMap((role) => [
      [`GIT_${role}_NAME`, 'test'],
      [`GIT_${role}_EMAIL`, 'test@example.org'],
    ]),
  );
  const PATH = `${bin}:${variables.PATH ?? process.env.PATH}`;
  const env = { ...process.env, ...author, IMAGE: FRONTEND, ...variables, PATH };
  // A command before `&&` does not stop a shell when it fails, so each block's status is checked too.
  const checked = blocks.map((block) => `${block}[ $? = 0 ] || exit 1\n`).join('');
  return succeed('bash', ['-ec', `trap 'kill $(jobs -p) 2>/dev/null || :' EXIT\n${checked}`], { cwd, env });
}
