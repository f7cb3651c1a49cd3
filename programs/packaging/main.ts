import { pack } from './apk-pack';
import { packTogether } from './apk-pack-together';
import { compare } from './compare/trees';
import { dist } from './dist';
import { readJson } from '../../lib/io/files';
import { exitCodeFor, DeclarationFault } from './declaration-fault';
import { apkJoin, apkSign } from './publish/apk-files';
import { report } from './scan/report';
import type { Specs } from '../../packaging/contract/specs';
import { split } from './split/split';

/** Loads the DEB and RPM steps on first use, so that the APK steps do not load their code. */
const loadOthers = (): typeof import('./other-formats') =>
  require('./other-formats') as typeof import('./other-formats');

const loadPublishing = (): typeof import('./publish/steps') =>
  require('./publish/steps') as typeof import('./publish/steps');

const STEPS: { [Name in keyof Specs]: (spec: Specs[Name], out: string) => void | Promise<void> } = {
  split,
  report,
  pack,
  packTogether,
  apkRepository: (...args) => (require('./apk-repository') as typeof import('./apk-repository')).apkRepository(...args),
  apkSign,
  apkJoin,
  dist,
  compare,
  debPack: (...args) => loadOthers().debPack(...args),
  rpmPack: (...args) => loadOthers().rpmPack(...args),
  rpmSign: (...args) => loadOthers().rpmSign(...args),
  rpmJoin: (...args) => loadOthers().rpmJoin(...args),
  index: (...args) => loadPublishing().index(...args),
  installable: (...args) => loadPublishing().installable(...args),
  compareWithPublished: (spec) => loadPublishing().compareWithPublished(spec),
  unpack: (...args) => loadOthers().unpack(...args),
};

export async function runPackagingStep(name: string, specPath: string, out: string): Promise<void> {
  try {
    await STEPS[name as keyof Specs](readJson<never>(specPath), out);
  } catch (error) {
    if (!(error instanceof DeclarationFault)) throw error;
    console.error(error.message);
    process.exitCode = exitCodeFor(error.position);
  }
}
