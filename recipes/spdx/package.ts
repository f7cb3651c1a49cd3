import { posix } from 'node:path';
import type { Package } from '../catalog';
import type { Sbom } from '../format/sbom';
import { type Source, withoutCredentials } from '../format/source';
import { type Component, SpdxDocument } from './document';
import { checkPurl, normalizeCpe } from './identifiers';

/** The step that speaks for the package: the first that writes a document, or else the first that has the key. */
export function mainSbom({ recipe }: Package): Sbom | undefined {
  const all = recipe.steps.flatMap((step) => step.sbom ?? []);
  return all.find((sbom) => sbom.outputPath) ?? all[0];
}

/** A source is a package in SPDX's terms, because a file would need a SHA-1, which recipes do not give. */
function sourceComponent({ url, destination, sha256, sha512 }: Source): Component {
  const downloadLocation = URL.canParse(url.value) ? withoutCredentials(new URL(url.value).href) : undefined;
  return {
    name: posix.basename(destination.value),
    purpose: 'SOURCE',
    downloadLocation,
    checksums: { SHA256: sha256.value, SHA512: sha512.value },
  };
}

/** Adds a package with its sources, and returns its identifier. */
export function addPackage(document: SpdxDocument, pkg: Package, sbom: Sbom | undefined): string {
  const id = document.add({
    name: sbom?.name?.value ?? pkg.name,
    version: sbom?.version?.value,
    licenses: sbom?.licenses.map(({ value }) => value),
    cpes: sbom?.cpes.map(normalizeCpe),
    purl: sbom?.purl && checkPurl(sbom.purl),
  });
  for (const source of pkg.recipe.steps.flatMap((step) => step.sources)) {
    document.relate(id, 'GENERATED_FROM', document.add(sourceComponent(source)));
  }
  return id;
}

export function packageSbom(pkg: Package, sbom: Sbom | undefined, created?: number): string {
  const document = new SpdxDocument();
  return document.toJson(sbom?.name?.value ?? pkg.name, addPackage(document, pkg, sbom), created);
}
