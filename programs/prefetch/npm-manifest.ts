// Describes installed npm packages by their package.json.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { tarFiles } from '../../lib/io/tar-reader';
import { tableOf, textIn } from '../../lib/io/tables';
import type { Component } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';

/** Matches the manifest of every installed package, and so also of one that another package bundles. */
export const NPM_MANIFEST = /(^|\/)node_modules\/(@[^/]+\/)?[^/]+\/package\.json$/;

/** The list is empty for a manifest without a name or a version. */
export function componentsOfManifest(content: Buffer): Component[] {
  const manifest = tableOf(JSON.parse(content.toString().replace(/^\ufeff/, '')));
  const [name, version, license] = [manifest.name, manifest.version, manifest.license].map(textIn);
  return name && version
    ? [{ name, version, licenses: license ? [license] : [], purl: packageUrl('npm', name, version) }]
    : [];
}

/** Lists the packages that a package's tarball brings along in its own node_modules. */
export function bundledComponents(tarball: string): Component[] {
  try {
    const files = [...tarFiles(gunzipSync(readFileSync(tarball)))];
    return files.flatMap(([path, content]) => (NPM_MANIFEST.test(path) ? componentsOfManifest(content) : []));
  } catch (error) {
    console.error(`warning: the SBOM has no bundled package of ${tarball}: ${(error as Error).message}`);
    return [];
  }
}
