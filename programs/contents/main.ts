// Writes the SBOM of an image: its operating system, its installed packages, and the language packages of its programs.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readJson, walk } from '../../lib/io/files';
import { inUsr } from '../../lib/io/merged-usr';
import { type Component, SBOM_FILE, SpdxDocument } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';
import type { ContentsSpecs } from '../../roots/contents/specs';
import { componentsOfPrefetch } from '../prefetch/main';
import { languageComponentsOf } from './languages';
import { purls } from './purls';
import { componentOfPackage, INSTALLED_IN, systemOfRoot } from './system';

/** Describes a package of the tree that no database lists. */
function laidOver(component: Component, vendor: string): Component {
  const { name, version, purl = packageUrl('generic', name, version) } = component;
  return { ...component, purl: purl.replace(/^pkg:apk\/unknown\//, `pkg:apk/${vendor.toLowerCase()}/`) };
}

async function image(spec: ContentsSpecs['image'], out: string): Promise<void> {
  const { name, root, sources, fromTree, fallbackVendor } = spec;
  const [document, system] = [new SpdxDocument(), systemOfRoot(root)];
  const imageId = document.add({ name, purpose: 'CONTAINER' });
  const add = (holder: string, component: Component): string => {
    const id = document.add(component);
    document.relate(holder, 'CONTAINS', id);
    return id;
  };
  const systemId =
    system &&
    add(imageId, {
      name: system.id,
      version: system.version,
      description: system.description,
      purpose: 'OPERATING-SYSTEM',
    });

  const treeIds = new Map<string, string>();
  const installed = Object.values(INSTALLED_IN).flatMap((read) => read(root, spec.rpmListing));
  for (const pkg of installed) {
    const source = sources.find(
      (one) => one.format === pkg.format && one.name === pkg.name && one.version === pkg.version,
    );
    const own = fromTree.find((one) => one.name === pkg.name)?.component;
    const component = componentOfPackage({ ...pkg, repository: source?.repository }, system, fallbackVendor);
    const id = add(systemId ?? imageId, { ...own, ...component, licenses: own?.licenses ?? component.licenses });
    if (own) treeIds.set(pkg.name, id);
  }
  for (const one of fromTree.filter(({ name: own, isLaidOver }) => isLaidOver && !treeIds.has(own)))
    treeIds.set(one.name, add(imageId, laidOver(one.component, system?.id ?? fallbackVendor)));

  // A distribution mends its own packages without raising their upstream versions. So the language packages inside them
  // are left out, because scanners would report faults that they no longer have.
  const ofDistribution = new Set(
    installed.flatMap((pkg) => (treeIds.has(pkg.name) ? [] : (pkg.files ?? []))).map(inUsr),
  );
  const listed = new Map<string | undefined, string>();
  const addLibrary = (holder: string, component: Component, path?: string): void => {
    const sourceInfo = path && `found in /${path}`;
    const id = listed.get(component.purl) ?? document.add({ ...component, purpose: 'LIBRARY', sourceInfo });
    listed.set(component.purl, id);
    document.relate(holder, 'CONTAINS', id);
  };
  for (const file of walk(root).filter(({ path }) => !ofDistribution.has(inUsr(path))))
    for (const component of await languageComponentsOf(file)) addLibrary(imageId, component, file.path);
  for (const part of spec.crates)
    for (const holder of part.packages.flatMap((one) => treeIds.get(one) ?? []))
      for (const component of componentsOfPrefetch(part)) addLibrary(holder, component);
  writeFileSync(join(out, SBOM_FILE), document.toJson(name, [imageId], spec.time));
}

export function runContentsStep(name: string, specPath: string, out: string): Promise<void> {
  return { image, purls }[name as keyof ContentsSpecs](readJson<never>(specPath), out);
}
