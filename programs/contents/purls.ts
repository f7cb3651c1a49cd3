// Gives the packages of NAME/sbom their package URLs. An index does not say which system its packages are for, so this
// step reads os-release from the package that has it. It reads the source package from each package's own metadata,
// because the lock file has neither a DEB's source version nor an APK's origin.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openPackage, signerOf, startReadingData } from '../../lib/apk/package-reader';
import { checkedTar, membersOfDeb } from '../../lib/deb/archive';
import { parseParagraph } from '../../lib/deb/control';
import { collecting, type ContentSink, type TarHeader } from '../../lib/io/tar-reader';
import { SBOM_FILE, SpdxDocument } from '../../lib/spdx/document';
import type { ContentsSpecs } from '../../roots/contents/specs';
import { controlFilesOf } from '../deb/unpack';
import { packageOfControl, purlOfPackage, type System, systemIn, type SystemPackage } from './system';

type Spec = ContentsSpecs['purls'];

async function systemInPackage({ format, path }: Spec['releases'][number]): Promise<System | undefined> {
  let text = '';
  const keep = ({ path: inner, flag }: TarHeader): ContentSink | undefined =>
    flag === '0' && /^(\.\/)?(etc|usr\/lib)\/os-release$/.test(inner.toString())
      ? collecting((content) => (text = content.toString()))
      : undefined;
  if (format === 'apk') await startReadingData(openPackage(path))(keep);
  else for await (const chunk of checkedTar(path, membersOfDeb(path).data, (_, header) => keep(header))) void chunk;
  return systemIn(text);
}

async function described(pkg: Spec['packages'][number]): Promise<SystemPackage> {
  if (!pkg.path || pkg.format === 'rpm') return pkg;
  if (pkg.format === 'deb')
    return {
      ...pkg,
      ...packageOfControl(parseParagraph((await controlFilesOf(pkg.path)).get('control')?.toString() ?? '')),
    };
  const { arch, origin } = openPackage(pkg.path).info;
  return { ...pkg, architecture: arch, source: origin };
}

export async function purls({ document: path, packages, releases, fallbackVendor }: Spec, out: string): Promise<void> {
  const { document, name, created } = SpdxDocument.from(readFileSync(path, 'utf8'));
  const systems = await Promise.all(
    releases.map(async (release) => ({ ...release, system: await systemInPackage(release) })),
  );
  for (const pkg of packages) {
    const known = systems.filter(({ format, system }) => system && format === pkg.format);
    const { system } = known.find(({ repository }) => repository === pkg.repository) ?? known[0] ?? {};
    // A build root of Alpine has no os-release, but the name of the key that has signed its packages tells their vendor.
    const signer =
      pkg.format === 'apk' && pkg.path ? /^(alpine|wolfi|chainguard)\b/.exec(signerOf(pkg.path) ?? '')?.[1] : undefined;
    document.setPurl(pkg.id, purlOfPackage(await described(pkg), system, signer ?? fallbackVendor));
  }
  writeFileSync(join(out, SBOM_FILE), document.toJson(name, [], created));
}
