// .PKGINFO, the file in a package's control section that describes it.
import { type Entry, formatRecord } from './entry';

/** The fields of .PKGINFO, under the file's own names. They are written in the order of the object's keys. */
export interface PackageInfo {
  readonly pkgname: string;
  readonly pkgver: string;
  readonly arch: string;
  readonly size: number;
  readonly origin?: string;
  readonly pkgdesc: string;
  readonly url?: string;
  readonly commit?: string;
  readonly maintainer?: string;
  readonly builddate: number;
  readonly license?: string;
  readonly depend: readonly string[];
  readonly provides: readonly string[];
  readonly install_if?: string;
  readonly replaces?: readonly string[];
  readonly provider_priority?: number;
  readonly replaces_priority?: number;
  readonly triggers?: string;
  /** The SHA-256 of the compressed data section. Very old packages have none. */
  readonly datahash?: string;
}

export function formatPackageInfo(info: PackageInfo): string {
  return Object.entries(info)
    .flatMap(([key, value]: [string, unknown]) => [value ?? []].flat().map((item) => `${key} = ${item as string}\n`))
    .join('');
}

export function parsePackageInfo(text: string): PackageInfo {
  const values = new Map<string, string[]>();
  for (const [, key = '', value = ''] of text.matchAll(/^(\w+) = ([^\n]*)/gm)) {
    if (!values.has(key)) values.set(key, []);
    values.get(key)?.push(value);
  }
  const last = (key: string): string | undefined => values.get(key)?.at(-1);
  const words = (key: string): string[] => (values.get(key) ?? []).join(' ').split(' ').filter(Boolean);
  const number = (key: string): number | undefined =>
    /^\d{1,15}$/.test(last(key) ?? '') ? Number(last(key)) : undefined;
  return {
    pkgname: last('pkgname') ?? '',
    pkgver: last('pkgver') ?? '',
    arch: last('arch') ?? 'noarch',
    size: number('size') ?? 0,
    origin: last('origin'),
    pkgdesc: last('pkgdesc') ?? '',
    url: last('url'),
    commit: last('commit'),
    maintainer: last('maintainer'),
    builddate: number('builddate') ?? 0,
    license: values.get('license')?.join(' AND '),
    depend: words('depend'),
    provides: words('provides'),
    install_if: words('install_if').join(' ') || undefined,
    replaces: words('replaces'),
    provider_priority: number('provider_priority'),
    replaces_priority: number('replaces_priority'),
    triggers: words('triggers').join(' ') || undefined,
    datahash: last('datahash'),
  };
}

/** Formats a package's record, as it appears in an index and in the database of installed packages. */
export function recordOf(info: PackageInfo, checksum: string, fileSize: number): string {
  return formatRecord({
    C: checksum,
    P: info.pkgname,
    V: info.pkgver,
    A: info.arch,
    S: fileSize,
    I: info.size,
    T: info.pkgdesc,
    U: info.url,
    L: info.license,
    o: info.origin,
    m: info.maintainer,
    t: info.builddate,
    c: info.commit,
    k: info.provider_priority,
    D: info.depend.join(' ') || undefined,
    p: info.provides.join(' ') || undefined,
    i: info.install_if,
  });
}

/** Makes an index entry from the .PKGINFO of a package that no index lists. */
export function entryOf(info: PackageInfo): Entry {
  const { pkgname: name, pkgver: version, depend: depends, provides, license, origin } = info;
  return { name, version, checksum: '', license, origin, depends, provides, priority: info.provider_priority };
}
