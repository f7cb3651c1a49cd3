import { labelOf } from '../../lib/apk/entry';
import { named } from '../../lib/apk/error';
import { Installer } from '../../lib/apk/install/installer';
import { type OpenPackage, openPackage } from '../../lib/apk/package-reader';
import { readJson } from '../../lib/io/files';
import type { ApkFile, RootSpecs } from '../../roots/apk/specs';
import { restoreBuildFiles } from '../packaging/adapt/restore';
import { infoWithoutDescription } from './description';
import { finishRoot } from './finish';
import { checksumOf } from '../../lib/apk/sections';

function withoutDescription(pkg: OpenPackage): OpenPackage {
  const { pkgname, pkgver } = pkg.info;
  const info = infoWithoutDescription(pkg.info);
  return { ...pkg, info, checksum: checksumOf(Buffer.from(`${pkgname}-${pkgver}`)), listedSize: 0 };
}

function open(file: ApkFile): OpenPackage {
  try {
    const opened = openPackage(file.path, file, file.dataPath);
    return file.hidesDescription ? withoutDescription(opened) : opened;
  } catch (error) {
    throw named(labelOf(file), error);
  }
}

async function install({ packages, policy, finish, awaitsScripts }: RootSpecs['install'], root: string): Promise<void> {
  const installer = new Installer(root, policy === 'apko');
  const opened = packages.map(open);
  await installer.install(opened);
  installer.saveDatabase();
  if (awaitsScripts) installer.saveNamedOwners();
  if (finish)
    await finishRoot(
      root,
      installer,
      opened.filter((_, index) => packages[index]?.dataPath),
      finish,
      policy,
    );
}

const STEPS: { [Name in keyof RootSpecs]: (spec: RootSpecs[Name], out: string) => void | Promise<void> } = {
  install,
  async unpack({ file }, root) {
    await new Installer(root).install([open(file)]);
    restoreBuildFiles(root);
  },
};

export async function runRootStep(name: string, specPath: string, out: string): Promise<void> {
  await STEPS[name as keyof RootSpecs](readJson<never>(specPath), out);
}
