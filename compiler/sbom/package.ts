import { posix } from 'node:path';
import { mainOf, type Package } from '../../recipes/expand/package';
import type { Sbom } from '../../recipes/format/sbom';
import { checksumsOf, withoutCredentials } from '../../recipes/format/source';
import { lastSegment, type PlacedSource } from '../../recipes/expand/sources';
import { type Component, SpdxDocument } from '../../lib/spdx/document';
import { checkPurl, normalizeCpe } from '../../recipes/format/identifiers';

/**
 * The SBOM settings of a package: those of the first step that writes a document, or else of the first step with the
 * `sbom` key.
 */
export function mainSbom({ steps }: Package): Sbom | undefined {
  const all = steps.flatMap((step) => step.sbom ?? []);
  return all.find((sbom) => sbom.outputPath) ?? all[0];
}

/** Describes a source as an SPDX package. An SPDX file would need a SHA-1, which recipes do not give. */
function sourceComponent(source: PlacedSource): Component {
  const { value: url } = source.url;
  const address = URL.canParse(url)
    ? withoutCredentials(new URL(url).href)
    : url.replace(/^([\w.-]+@[\w.-]+):/, 'ssh://$1/');
  const location = URL.canParse(address) ? address : undefined;
  if (source.kind === 'git') {
    const version = source.commit?.value ?? (source.checkout?.ref || undefined);
    const downloadLocation =
      location && `${location.startsWith('git:') ? '' : 'git+'}${location}${version ? `@${version}` : ''}`;
    return { name: lastSegment(url) || url, version, purpose: 'SOURCE', downloadLocation };
  }
  const name = source.extract ? lastSegment(url) || url : posix.basename(source.path);
  const checksums = checksumsOf(source).map(({ algorithm, value }) => [algorithm.toUpperCase(), value] as const);
  return {
    name,
    purpose: 'SOURCE',
    downloadLocation: location,
    checksums: checksums.length > 0 ? Object.fromEntries(checksums) : undefined,
  };
}

export function componentOf(pkg: Package, sbom: Sbom | undefined): Component {
  const { version, description, url, license } = pkg.recipe;
  const stated = pkg.embeddedSbom;
  return {
    name: sbom?.name?.value ?? pkg.name,
    version: stated?.version ?? (sbom?.version ?? version)?.value,
    description: description?.value,
    homepage: url && URL.canParse(url.value) ? url.value : undefined,
    licenses: (sbom?.licenses.length || !license ? sbom?.licenses : [license])?.map(({ value }) => value),
    cpes: (sbom ?? stated)?.cpes.map(normalizeCpe),
    purl: sbom?.purl ? checkPurl(sbom.purl) : stated?.purl.value,
    copyright: stated?.copyright,
  };
}

/** Adds a package with its sources, and returns its identifier. */
export function addPackage(document: SpdxDocument, pkg: Package, sbom: Sbom | undefined): string {
  const id = document.add(componentOf(pkg, sbom));
  for (const source of (pkg.embeddedSbom ? mainOf(pkg) : pkg).steps.flatMap((step) => step.sources)) {
    document.relate(id, 'GENERATED_FROM', document.add(sourceComponent(source)));
  }
  return id;
}

export function packageSbom(pkg: Package, sbom: Sbom | undefined, created?: number): string {
  const document = new SpdxDocument();
  return document.toJson(sbom?.name?.value ?? pkg.name, [addPackage(document, pkg, sbom)], created);
}

/**
 * The SBOM inside a package. It leaves out the package's description, so that editing the description changes no file.
 */
export function carriedSbom(pkg: Package, created?: number): string {
  return packageSbom({ ...pkg, recipe: { ...pkg.recipe, description: undefined } }, undefined, created);
}
