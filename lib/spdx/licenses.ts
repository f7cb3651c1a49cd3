import type { Info } from 'spdx-expression-parse';
import { parseLicense } from './expression';
import { idPart } from './id';

/** Builds licence expressions, and remembers the licences outside SPDX's list, which a document must declare. */
export class Licenses {
  readonly custom = new Map<string, string>();

  allOf(expressions: readonly string[]): string {
    const parts = [...new Set(expressions)].map((written) => parseLicense(written) ?? this.reference(written));
    return parts.map((part) => this.show(part, parts.length > 1)).join(' AND ') || 'NOASSERTION';
  }

  private reference(name: string): Info {
    const license = `LicenseRef-${idPart(name)}`;
    this.custom.set(license, name);
    return { license };
  }

  private show(info: Info, nested: boolean): string {
    if ('conjunction' in info) {
      const text = `${this.show(info.left, true)} ${info.conjunction.toUpperCase()} ${this.show(info.right, true)}`;
      return nested ? `(${text})` : text;
    }
    const { license, plus, exception } = info;
    if (license.includes('LicenseRef-') && !this.custom.has(license)) this.custom.set(license, license);
    return license + (plus ? '+' : '') + (exception ? ` WITH ${exception}` : '');
  }
}
