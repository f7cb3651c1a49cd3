// The build systems of C and C++.
import { askedLibraries, askedPrograms } from '../asked-libraries';
import type { Contents } from '../contents';
import { type BuildSystem, inAllFormats, uses } from './system';

const AUTOCONF = uses('autoconf/configure', 'autoconf/make', 'autoconf/install');
const AUTOTOOLS = ['autoconf', 'automake', 'libtool', 'pkgconf'];

function needsOf(
  contents: Contents,
  files: RegExp,
  own: readonly string[] = [],
): Pick<BuildSystem, 'moreTools' | 'libraries'> {
  const programs = [...own, ...askedPrograms(contents, files)];
  // Debian's asciidoc has the packages for manuals under Recommends, which a root does not follow.
  const forManuals = programs.includes('asciidoc') ? ['docbook-xml', 'docbook-xsl', 'xsltproc'] : [];
  return {
    moreTools: { ...inAllFormats(programs), deb: [...programs, ...forManuals] },
    libraries: askedLibraries(contents, files),
  };
}

export function configure(contents: Contents): BuildSystem {
  // gnulib's configure refuses to run as root without this variable.
  const asRoot = contents.texts.get('configure')?.includes('FORCE_UNSAFE_CONFIGURE');
  const steps = asRoot ? [{ env: { FORCE_UNSAFE_CONFIGURE: 1 }, ...AUTOCONF[0] }, ...AUTOCONF.slice(1)] : AUTOCONF;
  return { name: 'configure', steps, tools: ['build-base'], ...needsOf(contents, /^configure(\.ac|\.in)?$/) };
}

export function autoconf(contents: Contents): BuildSystem {
  const script = contents.texts.get('configure.ac') ?? '';
  const needs = needsOf(contents, /^configure\.(ac|in)$/, [
    ...AUTOTOOLS,
    ...(/\bAX_/.test(script) ? ['autoconf-archive'] : []),
  ]);
  const more = (name: string): string[] => (script.includes('AM_GNU_GETTEXT') ? [name] : []);
  const { apk = [], deb = [], rpm = [] } = needs.moreTools ?? {};
  return {
    ...needs,
    name: 'Autoconf',
    steps: [{ prepare: ['autoreconf --force --install'] }, ...AUTOCONF],
    tools: ['build-base'],
    moreTools: {
      apk: [...apk, ...more('gettext-dev')],
      deb: [...deb, ...more('autopoint')],
      rpm: [...rpm, ...more('gettext-devel')],
    },
  };
}

export const meson = (contents: Contents): BuildSystem => ({
  name: 'Meson',
  steps: uses('meson/configure', 'meson/compile', 'meson/install'),
  tools: ['build-base', 'meson'],
  ...needsOf(contents, /^meson\.build$/),
});

export function cmake(contents: Contents): BuildSystem {
  const text = contents.texts.get('CMakeLists.txt') ?? '';
  // Tests often download their framework, and the recipe does not run them.
  const switches = new Set([
    ...(/include\s*\(\s*CTest|BUILD_TESTING/i.test(text) ? ['BUILD_TESTING'] : []),
    ...Array.from(
      text.matchAll(
        /option\s*\(\s*(?!\w*(?:DISABLE|NO_|SKIP|WITHOUT))(\w*(?<![A-Z])(?:TEST(?:S|ING)?|BENCHMARKS?))\s/gi,
      ),
      ([, name = '']) => name,
    ),
  ]);
  const opts = [...switches].map((name) => `-D${name}=OFF`).join(' ');
  return {
    name: 'CMake',
    steps: [{ uses: 'cmake/configure', with: opts ? { opts } : undefined }, ...uses('cmake/build', 'cmake/install')],
    tools: ['build-base', 'cmake'],
    ...needsOf(contents, /^CMakeLists\.txt$/),
  };
}

const COPY_ALL = { install: ['mkdir -p "/rootfs/usr/share/$PKG_NAME" && cp -a . "/rootfs/usr/share/$PKG_NAME"'] };

export const copyOnly = (steps: readonly object[]): BuildSystem => ({
  name: '',
  steps: [...steps, COPY_ALL],
  tools: steps.length > 0 ? ['build-base'] : [],
  notes: ['pkgsmith finds no way to install this project, so the recipe copies its files to /usr/share'],
});

const MAKEFILES = /^((GNUm|[Mm])akefile|config\.mk)$/;
const MOVE_MANUALS =
  '[ ! -d /rootfs/usr/man ] || { mkdir -p /rootfs/usr/share && cp -a /rootfs/usr/man /rootfs/usr/share && rm -r /rootfs/usr/man; }';
const USUAL_PREFIXES = ['PREFIX', 'prefix'];
const FIXED_FOLDERS =
  'the Makefile seems to install into fixed folders; in place of `make install`, write instructions that copy its files to /rootfs';

/**
 * Lists the Makefile's variables to override for another prefix than /usr/local. Each is paired with its folder under the
 * new prefix, such as `/bin` for BINDIR. The folder for manuals becomes `/share/man` in place of `/man`.
 */
function foldersUnderPrefix(settings: string): Map<string, string> {
  const folders = new Map(USUAL_PREFIXES.map((name) => [name, '']));
  const assignment = /^(\w+)[ \t]*[?:]?=[ \t]*(?:\/usr\/local|\$[({](\w+)[)}])(\/[\w./-]*)?\s*$/gm;
  for (const [, name = '', variable, rest = ''] of settings.matchAll(assignment)) {
    const folder = rest.replace(/\/$/, '').replace(/^\/man(?=\/|$)/, '/share/man');
    const isMovedManual = folders.get(variable ?? '') === '' && /^\/man(\/|$)/.test(rest);
    if (!folders.has(name) && (variable === undefined || isMovedManual)) folders.set(name, folder);
  }
  return folders;
}

export function make(contents: Contents, makefile: string): BuildSystem {
  const all = [...contents.texts]
    .flatMap(([path, text]) => (MAKEFILES.test(path.replace(/.*\//, '')) ? text : []))
    .join('\n');
  const settings = `${makefile}\n${contents.texts.get('config.mk') ?? ''}`;
  const folders = foldersUnderPrefix(settings);
  const assign = (prefix: string): { opts: string } => ({
    opts: Array.from(folders, ([name, folder]) => `${name}=${prefix}${folder}`).join(' '),
  });
  const build = { uses: 'autoconf/make', with: assign('/usr') };
  const needs = needsOf(contents, MAKEFILES);
  if (!/^(\S+ +)*install\b[^=\n]*:|^-?include /m.test(makefile)) return { ...copyOnly([build]), ...needs };
  // No variable changes a rule that spells out $(PREFIX)/man, so the recipe moves those manuals to share/man afterwards.
  const moveManuals = /^\t.*\$[({]prefix[)}]\/man\b/im.test(all) ? [{ install: [MOVE_MANUALS] }] : [];
  // Some Makefiles install their programs directly into DESTDIR, or define the prefix in terms of DESTDIR.
  const hasOwnDestdir = /^DESTDIR[ \t]*[?:]?=[ \t]*(\/usr|\$[({]prefix[)}])|^prefix[ \t]*[?:]?=.*DESTDIR/im.test(
    settings,
  );
  if (!hasOwnDestdir && /DESTDIR|^-?include /m.test(all))
    return {
      name: 'Make',
      steps: [build, { uses: 'autoconf/install', with: assign('/usr') }, ...moveManuals],
      tools: ['build-base'],
      ...needs,
    };
  // Without DESTDIR the prefix is the real folder, so an installed symlink may have that folder in its target.
  const mendLinks = `find /rootfs -type l | while read -r link; do target=$(readlink "$link"); ln -sfn "\${target#/rootfs}" "$link"; done`;
  const staged = assign('/rootfs/usr');
  const steps = hasOwnDestdir
    ? [build, { install: [`make install ${staged.opts}`, mendLinks] }]
    : [build, { uses: 'autoconf/install', with: staged }, { install: [mendLinks] }];
  const hasVariable = folders.size > USUAL_PREFIXES.length || /\$[({]prefix[)}]/i.test(all);
  const notes = hasVariable ? [] : [FIXED_FOLDERS];
  return { name: 'Make', steps: [...steps, ...moveManuals], tools: ['build-base'], notes, ...needs };
}
