// Real shared libraries without a C library, for any architecture. No test runs them, so only their headers differ.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { once } from '../../../lib/io/once';
import { folder } from '../files';

const ELF_MACHINES = { x86_64: 62, aarch64: 183 };

const compiled = once((soname) => {
  const cwd = folder({
    'a.c': 'int answer(void) { return 42; }',
    'b.c': 'int answer(void); int ask(void) { return answer(); }',
  });
  const flags = ['-shared', '-nostdlib', '-fPIC', '-s', '-Wl,--hash-style=both'];
  execFileSync('cc', [...flags, `-Wl,-soname,${soname}`, 'a.c', '-o', 'library'], { cwd });
  execFileSync('cc', [...flags, 'b.c', './library', '-o', 'user'], { cwd });
  return cwd;
});

/** The files of a package with the library `soname`, and with a sample of a file that links to it, in a folder for each machine. */
export function libraryFiles(soname) {
  const paths = { library: `usr/lib/${soname}`, user: 'usr/share/lib/sample' };
  return Object.fromEntries(
    Object.entries(ELF_MACHINES).flatMap(([machine, number]) =>
      Object.entries(paths).map(([name, path]) => {
        const bytes = readFileSync(join(compiled(soname), name));
        bytes.writeUInt16LE(number, 18);
        return [`${machine}/${path}`, bytes];
      }),
    ),
  );
}
