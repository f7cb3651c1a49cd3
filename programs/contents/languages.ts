// Finds the language packages that a file of an image holds or describes.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { parseParagraph } from '../../lib/deb/control';
import type { FileEntry } from '../../lib/io/files';
import { filesInZip } from '../../lib/io/zip';
import { plainName } from '../../lib/python/names';
import type { Component } from '../../lib/spdx/document';
import { packageUrl } from '../../lib/spdx/purl';
import { componentsOfManifest, NPM_MANIFEST } from '../prefetch/npm-manifest';
import { componentsOfProgram } from './compiled-programs';

const PYTHON_METADATA = /\.(dist-info\/METADATA|egg-info(\/PKG-INFO)?)$/;
const JAVA_ARCHIVE = /\.[jwe]ar$/;
const MAVEN_PROPERTIES = /^META-INF\/maven\/.*\/pom\.properties$/;
const MOST_NESTED_ARCHIVES = 3;

function pythonComponents({ full }: FileEntry): Component[] {
  const fields = parseParagraph(readFileSync(full, 'utf8').split(/\r?\n\r?\n/, 1)[0] ?? '');
  const [written, version, license] = ['name', 'version', 'license-expression'].map((key) => fields.get(key));
  const name = written && plainName(written);
  return name && version
    ? [{ name, version, licenses: license ? [license] : [], purl: packageUrl('pypi', name, version) }]
    : [];
}

/** Lists the Maven artifacts of an archive, and those of the archives in it. */
async function javaComponents(archive: Buffer, depth = 0): Promise<Component[]> {
  const isWanted = (path: string): boolean =>
    MAVEN_PROPERTIES.test(path) || (depth < MOST_NESTED_ARCHIVES && JAVA_ARCHIVE.test(path));
  const found: Component[] = [];
  for await (const { path, content } of filesInZip(archive, isWanted)) {
    if (JAVA_ARCHIVE.test(path)) {
      found.push(...(await javaComponents(content, depth + 1)));
      continue;
    }
    const valueOf = (key: string): string | undefined =>
      new RegExp(`^${key}=(\\S+)`, 'm').exec(content.toString())?.[1];
    const [group, name, version] = ['groupId', 'artifactId', 'version'].map(valueOf);
    if (group && name && version) found.push({ name, version, purl: packageUrl('maven', `${group}/${name}`, version) });
  }
  return found;
}

/** Lists the language packages of one file. A file that cannot be read gives none, and a line in the step's log. */
export async function languageComponentsOf(file: FileEntry): Promise<Component[]> {
  const { path, full, stat } = file;
  if (!stat.isFile()) return [];
  try {
    if (NPM_MANIFEST.test(path)) return componentsOfManifest(readFileSync(full));
    if (PYTHON_METADATA.test(path)) return pythonComponents(file);
    if (JAVA_ARCHIVE.test(path)) return await javaComponents(readFileSync(full));
    return stat.mode & 0o111n || /\.so(\.|$)/.test(posix.basename(path)) ? componentsOfProgram(file) : [];
  } catch (error) {
    console.error(`warning: the SBOM has nothing of /${path}: ${(error as Error).message}`);
    return [];
  }
}
