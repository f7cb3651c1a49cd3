// Reads the package database of each root, and adds the installed packages to an SPDX document.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fieldOf, parseDatabase } from '../../lib/apk/install/database';
import { parseParagraph } from '../../lib/deb/control';
import { resolvePath } from '../../lib/io/resolve-path';
import { type Component, SpdxDocument } from '../../lib/spdx/document';
import type { FormatName } from '../../recipes/format/format-names';
import type { ImageSpecs, ListedRoot } from '../../roots/image/specs';
import { apkDatabaseIn } from '../packaging/scan/apk-owners';
import { readRpmListing } from './rpm-listing';

interface Installed {
  readonly name: string;
  readonly version: string;
  readonly epoch?: string;
  readonly architecture?: string;
  /** The source package, by which scanners look up advisories. */
  readonly source?: string;
  readonly license?: string;
}

function textIn(root: ListedRoot, path: string): string {
  const found = resolvePath([root], path);
  return found?.stat.isFile() ? readFileSync(found.full, 'utf8') : '';
}

const READERS: Readonly<Record<FormatName, (root: ListedRoot) => Installed[]>> = {
  apk: (root) =>
    parseDatabase(apkDatabaseIn(root)).map((record) => ({
      name: fieldOf(record, 'P') ?? '',
      version: fieldOf(record, 'V') ?? '',
      architecture: fieldOf(record, 'A'),
      source: fieldOf(record, 'o'),
      license: fieldOf(record, 'L'),
    })),
  deb: (root) =>
    textIn(root, 'var/lib/dpkg/status')
      .split('\n\n')
      .map(parseParagraph)
      .filter((fields) => fields.get('status')?.endsWith(' installed'))
      .map((fields) => ({
        name: fields.get('package') ?? '',
        version: fields.get('version') ?? '',
        architecture: fields.get('architecture'),
        source: fields.get('source')?.replace(/ .*/, ''),
      })),
  rpm: ({ listing }) => (listing ? readRpmListing(listing) : []),
};

function componentsOf(root: ListedRoot): Component[] {
  const release = textIn(root, 'etc/os-release') || textIn(root, 'usr/lib/os-release');
  const valueOf = (key: string): string | undefined => new RegExp(`^${key}=["']?([\\w.-]+)`, 'm').exec(release)?.[1];
  const [vendor = 'unknown', series] = [valueOf('ID'), valueOf('VERSION_ID')];
  return READERS[root.format](root).map(({ name, version, epoch, architecture, source, license }) => {
    const distro = series && `${vendor}-${series}`;
    const qualifiers = Object.entries({ arch: architecture, distro, epoch, upstream: source }).flatMap(
      ([key, value]) => (value ? `${key}=${encodeURIComponent(value)}` : []),
    );
    const path = `${root.format}/${vendor}/${encodeURIComponent(name)}@${encodeURIComponent(version)}`;
    return {
      name,
      version: epoch ? `${epoch}:${version}` : version,
      licenses: license ? [license] : [],
      purl: [`pkg:${path}`, qualifiers.join('&')].filter(Boolean).join('?'),
    };
  });
}

export function sbom({ document: path, roots }: ImageSpecs['sbom'], out: string): void {
  const { document, name, created } = SpdxDocument.from(readFileSync(path, 'utf8'));
  for (const root of roots) {
    const { owner, isRuntime, fromTree } = root;
    for (const component of componentsOf(root).filter((one) => !fromTree.includes(one.name))) {
      if (isRuntime) document.relate(owner, 'DEPENDS_ON', document.add(component));
      else document.relate(document.add(component), 'BUILD_DEPENDENCY_OF', owner);
    }
  }
  writeFileSync(join(out, basename(path)), document.toJson(name, [], created));
}
