// A signed APK repository made of Debian's files, under the names that Wolfi's recipes ask for.
import { mkdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { modeOf, walk } from '../../lib/io/files';
import { readElf } from '../../programs/packaging/elf/linkage';
import { type Apk, type Description, type Item, KEY_NAME, makeApk, makeIndex, newKey } from './apk-files';
import { unpackDebs, withDebs } from './debian';
import { type Architecture, cached, MACHINES, NATIVE, run } from './host';
import { staticProgram } from './stand-ins';

const LAYOUT = 'wolfi-baselayout';
const MERGED = /^(s?bin|lib|lib64|usr\/sbin|usr\/lib64)(?=\/|$)/;
/** Debian's install scripts would make these links. */
const LINKS: Partial<Record<string, Record<string, string>>> = {
  gcc: { cc: 'gcc' },
  'g++': { 'c++': 'g++' },
  gawk: { awk: 'gawk' },
  automake: { automake: 'automake-1.16', aclocal: 'aclocal-1.16' },
};

/** For each name, the Debian packages that stand for it. A name with none is an empty package. */
export type Aliases = Readonly<Record<string, readonly string[]>>;

export const COMPILER: Aliases = {
  'build-base': [
    'gcc',
    'libc6-dev',
    'binutils',
    'make',
    'gawk',
    'grep',
    'sed',
    'findutils',
    'coreutils',
    'diffutils',
    'file',
  ],
  'ca-certificates-bundle': [],
  patch: ['patch'],
};

/** It has the shape of Wolfi's: the merged folders, the names that stand for them, and a file that nobody may read. */
function baseLayout(arch: string): Apk {
  const links = {
    bin: 'usr/bin',
    sbin: 'usr/bin',
    lib: 'usr/lib',
    lib64: 'usr/lib',
    'usr/sbin': 'bin',
    'usr/lib64': 'lib',
    'var/run': '../run',
    'etc/mtab': '/proc/mounts',
  };
  const files = {
    ...Object.fromEntries(
      ['usr/bin', 'usr/lib', 'home', 'opt', 'run', 'var/empty', 'var/log'].map((path) => [`${path}/`, '']),
    ),
    'root/': { mode: 0o700 },
    'tmp/': { mode: 0o1777 },
    'var/tmp/': { mode: 0o1777 },
    'etc/passwd': {
      content: 'root:x:0:0:root:/root:/bin/sh\nnobody:x:65534:65534:nobody:/:/sbin/nologin\n',
      mode: 0o644,
    },
    'etc/shadow': { content: 'root:*::0:::::\n', mode: 0 },
    'etc/group': { content: 'root:x:0:\n', mode: 0o644 },
  };
  return makeApk(LAYOUT, '1-r0', {
    arch,
    provides: ['bin', 'sbin', 'usrsbin', 'lib', 'varrun'].map((name) => `merged-${name}`),
    files: { ...files, ...Object.fromEntries(Object.entries(links).map(([path, link]) => [path, { link }])) },
  });
}

/** Debian's BusyBox has no pipefail, and prefers its applets to real programs. So bash is the shell. */
export function busyboxApk(depend: readonly string[] = [], more: Description = {}): Apk {
  const program = staticProgram('busybox', NATIVE);
  const applets = run(program, ['--list'])
    .trim()
    .split('\n')
    .map((name) => `usr/bin/${name}\n`);
  const files = {
    'usr/bin/busybox': readFileSync(program),
    'usr/bin/sh': readFileSync(staticProgram('bash-static', NATIVE)),
    'etc/busybox-paths.d/busybox': applets.join(''),
    ...(depend.length === 0 && { bin: { link: 'usr/bin' } }),
  };
  return makeApk('busybox', '1.35-r0', {
    files,
    depend,
    provider_priority: 10,
    triggers: '/bin /sbin /usr/bin /usr/sbin',
    ...more,
  });
}

function contentOf(deb: string, root: string): Pick<Description, 'files' | 'provides'> {
  unpackDebs([deb], root);
  const files: Record<string, Item> = {};
  const provides = new Set<string>();
  for (const entry of walk(root)) {
    const path = entry.path.replace(MERGED, (folder) => (folder.includes('bin') ? 'usr/bin' : 'usr/lib'));
    const link = entry.stat.isSymbolicLink() ? readlinkSync(entry.full) : undefined;
    const isLinkToItself =
      link?.startsWith('/') &&
      link.slice(1).replace(MERGED, (folder) => (folder.includes('bin') ? 'usr/bin' : 'usr/lib')) === path;
    if (isLinkToItself || path === 'usr/bin/sh') continue;
    if (link) files[path] = { link };
    else if (entry.stat.isFile()) files[path] = { content: readFileSync(entry.full), mode: modeOf(entry) };
    const soname = entry.stat.isFile() && /^usr\/lib\/[^/]+-gnu\/[^/]+$/.test(path) && readElf(entry.full)?.soname;
    if (soname) provides.add(`so:${soname}=1`);
    if (/^usr\/bin\/[\w.+-]+$/.test(path)) provides.add(`cmd:${basename(path)}=1`);
    if (/\/pkgconfig\/[^/]+\.pc$/.test(path)) provides.add(`pc:${basename(path, '.pc')}=1`);
  }
  rmSync(root, { recursive: true });
  return { files, provides: [...provides] };
}

function namesIn(deb: string, fields: string): string[] {
  return run('dpkg-deb', [`--showformat=${fields}`, '--show', deb]).match(/(?<=^|[,|] ?)[a-z\d][^\s,:]*/g) ?? [];
}

/** Returns the repository's folder, which also has its public key. */
export function debianRepository(aliases: Aliases = COMPILER, architecture: Architecture = NATIVE): string {
  const arch = MACHINES[architecture];
  return cached(
    'apks',
    JSON.stringify([aliases, arch, [baseLayout, busyboxApk, contentOf, namesIn].map(String), LINKS]),
    (draft) => {
      const records: string[] = [];
      const add = ({ fileName, bytes, record }: Apk): void => {
        writeFileSync(join(draft, arch, fileName), bytes);
        records.push(record);
      };
      mkdirSync(join(draft, arch));
      [baseLayout(arch), ...(architecture === NATIVE ? [busyboxApk([LAYOUT])] : [])].forEach(add);
      withDebs({ packages: [...new Set(Object.values(aliases).flat())], architecture, dependencies: 'all' }, (debs) => {
        const nameOf = (deb: string): string => basename(deb).split('_')[0] ?? '';
        const names = new Set(debs.map(nameOf));
        // Debian's packages may depend on a name that another one provides.
        const providers = new Map(
          debs.flatMap((deb) => namesIn(deb, '${Provides}').map((name) => [name, nameOf(deb)] as const)),
        );
        for (const deb of debs) {
          const name = nameOf(deb);
          const { files, provides } = contentOf(deb, join(draft, 'root'));
          const links = Object.entries(LINKS[name] ?? {}).map(([path, link]) => [`usr/bin/${path}`, { link }] as const);
          const needed = namesIn(deb, '${Depends},${Pre-Depends}').map((other) =>
            names.has(other) ? other : (providers.get(other) ?? other),
          );
          const depend = [
            LAYOUT,
            ...new Set([...needed, ...(aliases[name] ?? [])].filter((other) => other !== name && names.has(other))),
          ];
          // One origin lets Debian's packages share a file, as some do.
          add(
            makeApk(name, '1-r0', {
              files: { ...files, ...Object.fromEntries(links) },
              provides,
              depend,
              origin: 'debian',
              arch,
            }),
          );
        }
        for (const [name, depend] of Object.entries(aliases))
          if (!names.has(name)) add(makeApk(name, '1-r0', { depend, arch }));
      });
      const { publicKey, privateKey } = newKey();
      writeFileSync(join(draft, KEY_NAME), publicKey);
      writeFileSync(join(draft, arch, 'APKINDEX.tar.gz'), makeIndex(records, privateKey));
    },
  );
}
