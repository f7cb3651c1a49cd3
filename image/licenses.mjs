// Copies the licences of the image's Debian programs, and says where their source is.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

const DPKG = '/var/lib/dpkg';
const COMMON = '/usr/share/common-licenses';

/**
 * Removes /usr from a path under /usr/lib or /usr/bin. Debian may list a file under either /lib or /usr/lib, which are
 * the same folder.
 */
const merged = (path) => path.replace(/^\/usr(?=\/(lib|bin))/, '');

/** The package of each file, with the name and version of its source. */
function readOwners(root) {
  if (!existsSync(join(root, DPKG, 'status'))) return new Map();
  const packages = new Map();
  for (const record of readFileSync(join(root, DPKG, 'status'), 'utf8').split('\n\n')) {
    const field = (key) => new RegExp(`^${key}: (.*)`, 'm').exec(record)?.[1];
    const name = field('Package');
    const [, source = name, version = field('Version')] = /^(\S+)(?: \((.*)\))?/.exec(field('Source') ?? '') ?? [];
    packages.set(name, { name, source, version });
  }
  const lists = readdirSync(join(root, DPKG, 'info')).filter((file) => file.endsWith('.list'));
  return new Map(
    lists.flatMap((list) => {
      const paths = readFileSync(join(root, DPKG, 'info', list), 'utf8').split('\n');
      return paths.map((path) => [merged(path), packages.get(list.replace(/(:.*)?\.list$/, ''))]);
    }),
  );
}

/**
 * Writes the licences and a README to `folder`. `files` are the paths that were taken from the image at `root`, and
 * `read` returns a file of that image, or undefined. It returns the items for which no licence was found.
 */
export function writeLicenses({ root, read, files, busybox, folder }) {
  const owners = readOwners(root);
  const missing = files.filter((path) => !owners.get(merged(path)));
  const copy = (from, to) => {
    const bytes = read(from);
    if (!bytes) return void missing.push(from);
    mkdirSync(join(folder, to), { recursive: true });
    writeFileSync(join(folder, to, basename(from)), bytes);
    return bytes.toString();
  };
  copy('/usr/local/LICENSE', 'node');
  const common = new Set(['GPL-2']);
  const packages = [...new Set(files.flatMap((path) => owners.get(merged(path)) ?? []))];
  const rows = packages.map(({ name, source, version }) => {
    const text = copy(`/usr/share/doc/${name}/copyright`, name) ?? '';
    for (const [, license] of text.matchAll(/\/usr\/share\/common-licenses\/([\w.-]*\w)/g))
      if (read(`${COMMON}/${license}`)) common.add(license);
    return `${name}: https://snapshot.debian.org/package/${source}/${encodeURIComponent(version)}/`;
  });
  for (const license of common) copy(`${COMMON}/${license}`, '../common-licenses');

  const version = /BusyBox v(\d[\d.]*)/.exec(busybox.toString('latin1'))?.[1];
  if (!version) missing.push('the version of BusyBox');
  const readme = `Each folder here has the licence of one part of this image. Some refer to texts in ${COMMON}.
The libraries in pkgsmith itself have theirs in /usr/lib/pkgsmith/THIRD-PARTY-LICENSES.txt.

BusyBox (under ${COMMON}/GPL-2), git, GNU tar and GNU cp are under the GPL, and some libraries under the LGPL.
They are copied from the base images unchanged, but for their symbol tables. Their source is here:

busybox: https://busybox.net/downloads/busybox-${version}.tar.bz2, built by https://github.com/docker-library/busybox
${rows.sort().join('\n')}
`;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'README'), readme);
  return missing;
}
