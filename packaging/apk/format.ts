import { posix } from 'node:path';
import { fileNameOf } from '../../lib/apk/entry';
import { packageArchitecture } from '../../recipes/format/platform';
import { versionIn } from '../../recipes/package-formats';
import { apkRules } from '../../recipes/package-formats/apk';
import { publishedState } from '../../roots/apk/install';
import { findPublished } from '../../roots/apk/published';
import { filesOf, queryApks, upstreamSetOf } from '../../roots/apk/repositories';
import { APK_PASSPHRASE_SECRET, SIGNING_SECRET } from '../contract/names';
import type { PackageFormat } from '../format';
import { claimOfAddress } from '../repository';
import { checkApk, readPublicKey } from './checks';
import { pack, packTogether } from './pack';
import { repositoryInOneStep, shipApks } from './repository';

/**
 * The folder in which earlier output is looked for. It is melange's default, because a frontend is not told the
 * client's output folder.
 */
const USUAL_OUTPUT = 'packages';

export const apk: PackageFormat = {
  ...apkRules,
  signingSecret: SIGNING_SECRET,
  passphraseSecret: APK_PASSPHRASE_SECRET,
  check: checkApk,
  readKey: readPublicKey,
  pack,
  packTogether,
  repositoryInOneStep: (...args) => repositoryInOneStep(apk, ...args),
  ship: (...args) => shipApks(apk, ...args),
  pathOf: (pkg) =>
    `${packageArchitecture(pkg.platforms.target)}/${fileNameOf({ name: pkg.name, version: versionIn('apk', pkg) })}`,
  sharesIndex: false,
  foldersOf: ({ platforms: { target } }) => ({
    index: packageArchitecture(target),
    history: `history/${packageArchitecture(target)}`,
  }),
  async findUpstream({ distribution, platforms }, reader) {
    const set = upstreamSetOf(distribution, platforms.target);
    await queryApks(set, [], reader);
    return filesOf(set).index.map(({ value }) => ({ location: value }));
  },
  claimsOf: (distribution) => claimOfAddress(distribution.apk?.published),
  earlierOutput({ distribution, platforms: { target } }) {
    const { published, repositories = [] } = distribution.apk ?? {};
    const isNamed = published !== undefined || repositories.some(({ location }) => location === USUAL_OUTPUT);
    return isNamed
      ? undefined
      : { folder: posix.join(USUAL_OUTPUT, distribution.folder ?? '', packageArchitecture(target)), ending: '.apk' };
  },
  findPublished,
  unpack: publishedState,
};
