// Reads the operating system of a root and its installed packages, and describes them as scanners expect.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fieldOf, parseDatabase } from '../../lib/apk/install/database';
import { parseParagraph } from '../../lib/deb/control';
import { resolvePath } from '../../lib/io/resolve-path';
import type { Component } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';
import type { FormatName } from '../../recipes/format/format-names';
import { readRpmListing } from '../image/rpm-listing';
import { apkDatabaseIn } from '../packaging/scan/apk-owners';
import { dpkgRecords } from '../packaging/scan/deb-owners';

/** An operating system, by the ID and the VERSION_ID of its os-release. */
export interface System {
  readonly id: string;
  readonly version?: string;
  readonly description?: string;
}

export interface SystemPackage {
  readonly format: FormatName;
  readonly name: string;
  readonly version: string;
  /** The epoch of an RPM. That of a DEB is part of its version. */
  readonly epoch?: string;
  readonly architecture?: string;
  /** The source package, by which scanners look up advisories. For an RPM it is a file name. */
  readonly source?: string;
  /** The version of the source package, if it differs from the package's own. */
  readonly sourceVersion?: string;
  readonly license?: string;
  readonly repository?: string;
  /** The paths of its files, without a slash at their start. */
  readonly files?: readonly string[];
}

export function systemIn(osRelease: string): System | undefined {
  const valueOf = (key: string): string | undefined => new RegExp(`^${key}=["']?([^"'\\n]+)`, 'm').exec(osRelease)?.[1];
  const id = valueOf('ID')?.toLowerCase();
  return id
    ? { id, version: valueOf('VERSION_ID') ?? valueOf('VERSION_CODENAME'), description: valueOf('PRETTY_NAME') }
    : undefined;
}

function textIn(root: string, path: string): string {
  const found = resolvePath([{ path: root }], path);
  return found?.stat.isFile() ? readFileSync(found.full, 'utf8') : '';
}

export const systemOfRoot = (root: string): System | undefined =>
  systemIn(textIn(root, 'etc/os-release') || textIn(root, 'usr/lib/os-release'));

export function packageOfControl(fields: ReadonlyMap<string, string>): SystemPackage {
  const [, source, sourceVersion] = /^(\S+)(?:\s+\((.*)\))?/.exec(fields.get('source') ?? '') ?? [];
  const [name = '', version = '', architecture] = ['package', 'version', 'architecture'].map((key) => fields.get(key));
  return { format: 'deb', name, version, architecture, source, sourceVersion };
}

/** Reads each format's database. `rpmListing` is the folder into which the root's own rpm has listed its packages. */
export const INSTALLED_IN: Readonly<Record<FormatName, (root: string, rpmListing?: string) => SystemPackage[]>> = {
  apk: (root) =>
    parseDatabase(apkDatabaseIn({ path: root })).map((record) => ({
      format: 'apk',
      name: fieldOf(record, 'P') ?? '',
      version: fieldOf(record, 'V') ?? '',
      architecture: fieldOf(record, 'A'),
      source: fieldOf(record, 'o'),
      license: fieldOf(record, 'L'),
      files: [...record.folders].flatMap(([folder, { files }]) =>
        Array.from(files.keys(), (name) => posix.join(folder, name)),
      ),
    })),
  deb(root) {
    const lists = new Map(
      dpkgRecords(root, '.list').map(({ name, text }) => [name, text.split('\n').map((path) => path.slice(1))]),
    );
    return textIn(root, 'var/lib/dpkg/status')
      .split('\n\n')
      .map(parseParagraph)
      .filter((fields) => fields.get('status')?.endsWith(' installed'))
      .map((fields) => ({ ...packageOfControl(fields), files: lists.get(fields.get('package') ?? '') }));
  },
  rpm: (_root, listing) =>
    (listing ? readRpmListing(listing) : []).map((rpm) => ({
      ...rpm,
      format: 'rpm',
      files: rpm.files.map((path) => path.slice(1)),
    })),
};

/** The servers on which tools look for a distribution's packages if a package URL names no repository. */
const DEFAULT_SERVERS = /^https?:\/\/([\w-]+\.)*(debian\.org|ubuntu\.com|alpinelinux\.org|wolfi\.dev)(\/|$)/;

/** `vendor` stands in for the system's ID if the system is not known. */
export function purlOfPackage(pkg: SystemPackage, system: System | undefined, vendor: string): string {
  const { format, name, version, architecture, epoch, source = name, sourceVersion, repository } = pkg;
  const path = `${(system?.id ?? vendor).toLowerCase()}/${format === 'rpm' ? name : name.toLowerCase()}`;
  return packageUrl(format, path, version, {
    arch: architecture,
    distro: system && [system.id, system.version].filter(Boolean).join('-'),
    epoch,
    repository_url: repository && !DEFAULT_SERVERS.test(repository) ? repository : undefined,
    upstream: sourceVersion ? `${source}@${sourceVersion}` : source === name ? undefined : source,
  });
}

export function componentOfPackage(pkg: SystemPackage, system: System | undefined, vendor: string): Component {
  const { format, name, version, epoch, license, source = name, sourceVersion = version } = pkg;
  const [, rpmName, rpmVersion] = (format === 'rpm' && /^(.*)-([^-]+-[^-]+)\.(?:no)?src\.rpm$/.exec(source)) || [];
  const withEpoch = (text: string): string => (epoch ? `${epoch}:${text}` : text);
  return {
    name,
    version: withEpoch(version),
    licenses: license ? [license] : [],
    purl: purlOfPackage(pkg, system, vendor),
    // Trivy takes the source package from these very words, and not from the package URL.
    sourceInfo: `built package from: ${rpmName ?? source} ${withEpoch(rpmVersion ?? sourceVersion)}`,
  };
}
