import { spawnSync } from 'node:child_process';
import { indexSection } from '../../lib/apk/index-file';
import { temporary, write } from './files';

/** Makes a function that gives what a real apk would install, or "fails". */
export function askingApk(program = 'apk') {
  const root = write(temporary(), { 'lib/apk/db/installed': '', 'etc/apk/world': '', 'etc/apk/arch': 'x86_64\n' });
  write(root, { 'etc/apk/repositories': `${root}/r0\n${root}/r1\n@edge ${root}/r2\n` });
  return (indexes, world) => {
    indexes.forEach((text, at) =>
      write(root, { [`r${at}/x86_64/APKINDEX.tar.gz`]: indexSection(Buffer.from(text), 0) }),
    );
    const flags = ['--root', root, '--allow-untrusted', '--no-network', '--simulate'];
    // On a few repositories apk never ends.
    const options = { encoding: 'utf8', timeout: 3000, killSignal: 'SIGKILL' };
    const { status, stdout, error } = spawnSync(program, [...flags, 'add', ...world], options);
    if (error && error.code !== 'ETIMEDOUT') throw error;
    const chosen = Array.from(
      stdout.matchAll(/Installing ([^\s@]+)\S* \((\S+)\)/g),
      ([, name, version]) => `${name}-${version}`,
    );
    return status === 0 ? chosen.sort().join(' ') : 'fails';
  };
}
