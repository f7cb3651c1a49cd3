// The recipes of the small images that the tests and the benchmark make.
import { walk } from '../../lib/io/files';

/** The bytes of an unpacked image's files and symlinks. A file with several names counts once. */
export function sizeOf(root: string): number {
  const sizes = walk(root).flatMap(({ stat }) => (stat.isDirectory() ? [] : [[stat.ino, Number(stat.size)] as const]));
  return [...new Map(sizes).values()].reduce((sum, size) => sum + size, 0);
}

/** The files of a recipe that compiles one C program, which prints the version of zlib and `word`. */
export function zlibProgram(
  name: string,
  word: string,
  image: object,
  flags = '',
  more: object = {},
): Record<string, string> {
  const recipe = {
    name,
    version: '1',
    variant: 'deb',
    install: ['gcc', 'libc6-dev', 'zlib1g-dev'],
    steps: [{ build: [`mkdir -p /out/usr/bin; cc -O2 -s ${flags} -o /out/usr/bin/${name} /pkg/main.c -lz`] }],
    finalize: [{ from: '/out' }],
    image: { entrypoint: [name], ...image },
    ...more,
  };
  return {
    [`${name}/pkg.yaml`]: JSON.stringify(recipe, null, 1),
    [`${name}/main.c`]: `#include <stdio.h>\n#include <zlib.h>\nint main() { printf("%s ${word}\\n", zlibVersion()); }\n`,
  };
}

/** The packages of the images that are only made of Debian's. */
export const RUNTIMES: Readonly<Record<string, string>> = {
  Python: 'python3',
  'A JRE': 'default-jre-headless',
  nginx: 'nginx',
};
