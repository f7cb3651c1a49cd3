import { createHash } from 'node:crypto';
import { idPart } from './id';
import { Licenses } from './licenses';

export interface Component {
  readonly name: string;
  readonly version?: string;
  readonly purpose?: 'SOURCE' | 'CONTAINER' | 'LIBRARY' | 'OPERATING-SYSTEM';
  readonly description?: string;
  readonly homepage?: string;
  readonly downloadLocation?: string;
  readonly checksums?: Readonly<Record<string, string>>;
  readonly licenses?: readonly string[];
  readonly copyright?: string;
  readonly cpes?: readonly string[];
  readonly purl?: string;
  /** Free text on where the component comes from. */
  readonly sourceInfo?: string;
}

interface Written {
  readonly name: string;
  readonly creationInfo: { readonly created: string };
  readonly packages: readonly { readonly SPDXID: string }[];
  readonly relationships: readonly object[];
  readonly hasExtractedLicensingInfos?: readonly { readonly licenseId: string; readonly name: string }[];
}

export const SBOM_FILE = 'sbom.spdx.json';

const NO_ASSERTION = 'NOASSERTION';
const DOCUMENT_ID = 'SPDXRef-DOCUMENT';

const digest = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex');

/**
 * Whether a URL's host is a full domain name. SPDX's validator rejects a URL whose host is an IP address or a single
 * label.
 */
const isPublic = (address = ''): boolean =>
  /^(git\+)?(https?|ssh|git):\/\/([^/@]+@)?[a-z\d]+([.-][a-z\d]+)*\.[a-z]{2}/.test(address);

const purlReference = (referenceLocator: string): object => ({
  referenceCategory: 'PACKAGE-MANAGER',
  referenceType: 'purl',
  referenceLocator,
});

/** An SPDX 2.3 document. Its bytes depend only on its components, and not on the clock or on pkgsmith's version. */
export class SpdxDocument {
  private readonly packages = new Map<string, object>();
  private readonly relationships = new Map<string, object>();
  private readonly licenses = new Licenses();

  /** Loads a document that `toJson` wrote, so that more components can be added. */
  static from(json: string): { document: SpdxDocument; name: string; created: number } {
    const document = new SpdxDocument();
    const written = JSON.parse(json) as Written;
    for (const item of written.packages) document.packages.set(item.SPDXID, item);
    for (const item of written.relationships) document.relationships.set(JSON.stringify(item), item);
    for (const { licenseId, name } of written.hasExtractedLicensingInfos ?? [])
      document.licenses.custom.set(licenseId, name);
    return { document, name: written.name, created: Date.parse(written.creationInfo.created) / 1000 };
  }

  /** Adds a component and returns its SPDX identifier. Adding an equal component again changes nothing. */
  add(component: Component): string {
    const { cpes = [], purl, checksums, downloadLocation } = component;
    // Trivy tells the operating system of a document by this start of an identifier.
    const kind = component.purpose === 'OPERATING-SYSTEM' ? 'OperatingSystem' : 'Package';
    const id = `SPDXRef-${kind}-${idPart(component.name)}-${digest(component).slice(0, 12)}`;
    const externalRefs = [
      ...cpes.map((referenceLocator) => ({
        referenceCategory: 'SECURITY',
        referenceType: 'cpe23Type',
        referenceLocator,
      })),
      ...(purl ? [purlReference(purl)] : []),
    ];
    this.packages.set(id, {
      name: component.name,
      SPDXID: id,
      versionInfo: component.version,
      summary: component.description,
      homepage: isPublic(component.homepage) ? component.homepage : undefined,
      supplier: NO_ASSERTION,
      downloadLocation: isPublic(downloadLocation) ? downloadLocation : NO_ASSERTION,
      sourceInfo:
        downloadLocation && !isPublic(downloadLocation) ? `downloaded from ${downloadLocation}` : component.sourceInfo,
      filesAnalyzed: false,
      checksums:
        checksums && Object.entries(checksums).map(([algorithm, checksumValue]) => ({ algorithm, checksumValue })),
      licenseConcluded: NO_ASSERTION,
      licenseDeclared: this.licenses.allOf(component.licenses ?? []),
      copyrightText: component.copyright ?? NO_ASSERTION,
      externalRefs: externalRefs.length > 0 ? externalRefs : undefined,
      primaryPackagePurpose: component.purpose,
    });
    return id;
  }

  /** Gives a component of a loaded document its package URL, in place of any earlier one. */
  setPurl(id: string, purl: string): void {
    const written = this.packages.get(id) as { externalRefs?: { referenceType: string }[] };
    const others = (written.externalRefs ?? []).filter(({ referenceType }) => referenceType !== 'purl');
    this.packages.set(id, { ...written, externalRefs: [...others, purlReference(purl)] });
  }

  relate(spdxElementId: string, relationshipType: string, relatedSpdxElement: string): void {
    const relationship = { spdxElementId, relationshipType, relatedSpdxElement };
    this.relationships.set(JSON.stringify(relationship), relationship);
  }

  /** Writes the document as JSON. `created` is in seconds since 1970. */
  toJson(name: string, describedIds: readonly string[], created = 0): string {
    for (const id of describedIds) this.relate(DOCUMENT_ID, 'DESCRIBES', id);
    const custom = Array.from(this.licenses.custom, ([licenseId, text]) => ({
      licenseId,
      name: text,
      extractedText: text,
    }));
    const content = {
      creationInfo: {
        creators: ['Tool: pkgsmith'],
        created: new Date(created * 1000).toISOString().replace('.000', ''),
      },
      packages: [...this.packages.values()],
      hasExtractedLicensingInfos: custom.length > 0 ? custom : undefined,
      relationships: [...this.relationships.values()],
    };
    const documentNamespace = `https://spdx.org/spdxdocs/${idPart(name)}-${digest(content).slice(0, 32)}`;
    const head = { spdxVersion: 'SPDX-2.3', dataLicense: 'CC0-1.0', SPDXID: DOCUMENT_ID, name, documentNamespace };
    return `${JSON.stringify({ ...head, ...content }, null, 2)}\n`;
  }
}
