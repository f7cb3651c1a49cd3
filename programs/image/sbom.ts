// Reads the package database of each root, and adds the installed packages to an SPDX document.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SpdxDocument } from '../../lib/spdx/document';
import type { ImageSpecs } from '../../roots/image/specs';
import { componentOfPackage, INSTALLED_IN, systemOfRoot } from '../contents/system';

export function sbom({ document: path, roots }: ImageSpecs['sbom'], out: string): void {
  const { document, name, created } = SpdxDocument.from(readFileSync(path, 'utf8'));
  for (const { format, path: root, listing, owner, isRuntime, fromTree } of roots) {
    const system = systemOfRoot(root);
    for (const pkg of INSTALLED_IN[format](root, listing).filter((one) => !fromTree.includes(one.name))) {
      const id = document.add(componentOfPackage(pkg, system, 'local'));
      if (isRuntime) document.relate(owner, 'DEPENDS_ON', id);
      else document.relate(id, 'BUILD_DEPENDENCY_OF', owner);
    }
  }
  writeFileSync(join(out, basename(path)), document.toJson(name, [], created));
}
