// Finds the signs that an RPM was built on Debian or Ubuntu and will not work on Fedora, EL or SUSE.
import type { PackageReport, RpmPackSpec } from '../../../packaging/contract/specs';
import { nameMatcher } from '../../../recipes/format/glob';
import type { LinkedFile } from '../elf/symbols';

const MULTIARCH = /^(usr\/)?(lib|include)\/\w+-linux-gnu\w*(?=\/)/;
const DEBIAN_PYTHON = /^usr\/(local\/)?lib\/python[\d.]*\/dist-packages(?=\/)/;

const startsWithOneOf = (names: string): RegExp => new RegExp(`^(${names.trim().split(/\s+/).join('|')})`);

/** Debian gives these libraries another soname than their authors or Fedora do. */
const DEBIAN_SONAME = startsWithOneOf(String.raw`
  libbz2\.so\.1\.0$ libcurl-(gnutls|nss)\. libpcre(posix|16|32)?\.so\.3$ libpcap\.so\.0\.8$ libedit\.so\.2$ libsasl2\.so\.2$
  libjpeg\.so\.8$ lib(ldap|lber)(_r)?-2\.[56]\. liblua5\.\d libruby-\d libdevmapper\.so\.1\.02\.1$ libhdf5_serial \S+t64$`);
/** Debian adds these symbol versions, so no other family's library has them. */
const DEBIAN_VERSION = /^(CURL_(OPENSSL|GNUTLS|NSS)_|NCURSES|OPENLDAP_2\.[45]|SASL2$|HDF5_SERIAL|LUA_5)/;
/** These libraries have the same sonames and symbol versions in every family. */
const PORTABLE = startsWithOneOf(String.raw`
  ld[-.\d] lib(c|m|mvec|dl|rt|pthread|util|resolv|anl|crypt)\.so lib(stdc\+\+|gcc_s|gomp|atomic|gfortran|quadmath)\.so
  lib(z|lzma|zstd|lz4|brotli\w+|archive)\.so lib(ssl|crypto)\.so\.(3|1\.1)$ lib(gnutls|gcrypt|gpg-error|sodium|krb5|gssapi_krb5)\.so
  lib(expat|ffi|gmp|mpfr|sqlite3|xml2|xslt|yaml-0|pcre2-8|readline|magic|pq|uv|png16|freetype|fontconfig)\.so libjpeg\.so\.62$
  lib(acl|attr|cap|cap-ng|seccomp|selinux|audit|pam|systemd|udev|uuid|blkid|mount|elf|dbus-1|asound|usb-1\.0)\.so
  lib(curl|tinfo|ncursesw?|panelw?|formw?|menuw?)\.so lib(glib|gobject|gio|gmodule)-2\.0\.so lib(X\w+|xcb|GL|EGL)\.so libpython3`);

const ADVICE = 'link it statically, or build the RPM in an image of its own family';

export function portabilityWarnings(
  { ignoreNeeds }: Pick<RpmPackSpec, 'ignoreNeeds'>,
  { name, files }: Pick<PackageReport, 'name' | 'files'>,
  linked: readonly LinkedFile[],
): string[] {
  const isIgnored = nameMatcher(ignoreNeeds);
  const byCause = new Map<string, string>();
  const add = (path: string, cause: string): unknown => byCause.has(cause) || byCause.set(cause, path);
  for (const { report, symbols } of linked) {
    for (const { name: need, supply } of report.libraries ?? []) {
      // A library from one of the tree's own packages is shipped with this package, so its soname does not matter.
      if (isIgnored(need) || (supply?.isPackage && !supply.installedAs && supply.relation !== 'build')) continue;
      const soname = need.slice('so:'.length);
      const version = symbols.neededVersions.find((one) => one.library === soname && DEBIAN_VERSION.test(one.version));
      const lacking = version ? `${soname}(${version.version})` : DEBIAN_SONAME.test(soname) && soname;
      if (lacking) add(report.path, `it needs ${lacking}, which Fedora and EL do not have; ${ADVICE}`);
      else if (MULTIARCH.test(supply?.path ?? '') && !PORTABLE.test(soname))
        add(report.path, `it needs ${soname}, which Fedora and EL may have under another name; check that, ${ADVICE}`);
    }
  }
  for (const { path } of files) {
    const [folder] = MULTIARCH.exec(path) ?? DEBIAN_PYTHON.exec(path) ?? [];
    const usual = MULTIARCH.test(path) ? 'usr/lib64 or usr/include' : 'site-packages';
    if (folder) add(folder, `Fedora and EL do not search ${folder}; install into ${usual}`);
  }
  return Array.from(
    byCause,
    ([cause, path]) => `${name}: ${path}: the RPM was built on another family, that of Debian: ${cause} [portability]`,
  );
}
